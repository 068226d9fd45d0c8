import pytest

import scmbench


@pytest.fixture
def save(tmp_path):
    """Write text, lines or bytes to a file, and return its path."""

    def save(content, name="site.csv", encoding="utf-8"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def read(save):
    """Read text or lines as a meter file."""
    return lambda content, **options: scmbench.read(save(content), **options)
