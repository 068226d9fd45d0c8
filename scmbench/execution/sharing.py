"""Pass objects between a run's own processes through files, with arrays mapped and not copied.

These files are private to a run while it lasts. No stored result is ever a pickle.
"""

import mmap
import pickle
from pathlib import Path
from typing import Any

import cloudpickle

_ALIGN = 64


def dump(value: Any, path: Path) -> None:
    """Layout: the arrays' bytes, a pickled table of contents, and that table's offset."""
    buffers: list[pickle.PickleBuffer] = []
    skeleton = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    spans = []
    with path.open("wb") as file:
        for buffer in buffers:
            file.write(bytes(-file.tell() % _ALIGN))
            spans.append((file.tell(), file.write(buffer.raw())))
        offset = file.tell()
        pickle.dump((skeleton, spans), file)
        file.write(offset.to_bytes(8))


def load(path: Path) -> Any:
    """Processes share the file's pages until one of them writes to a page."""
    with path.open("rb") as file:
        view = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    skeleton, spans = pickle.loads(view[int.from_bytes(view[-8:]) : -8])
    return pickle.loads(skeleton, buffers=[view[start : start + size] for start, size in spans])
