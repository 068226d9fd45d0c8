"""The built-in readers. Their code is imported when a file needs it, to keep start-up quick."""

import re
from typing import Any

from scmbench.contract.hooks import hookimpl
from scmbench.contract.reader import Reader


def _reader(name: str, mark: str) -> Reader:
    def read(file: Any) -> Any:
        from scmbench.reading import FORMATS

        return FORMATS[name](file)

    return Reader(name, lambda file: re.search(mark, file.head, re.IGNORECASE) is not None, read)


@hookimpl
def scmbench_readers() -> list[Reader]:
    # The last to register is asked first, so the table reader gets what no other wants.
    return [
        _reader("table", ""),
        _reader(
            "nem12",
            r'(?:\A|[\r\n])[" ]*(?:100\W{1,5}NEM1[23]\b'
            r'|200\W.{9,200}[\r\n]+[" ]*300\W{1,5}\d{8}\W)',
        ),
        _reader("eiep", r'(?:\A|[\r\n])"?HDR\W{1,3}ICP(?:HH|CONS)\b'),
        _reader("green-button", r"\A\s*(?:```\w*\s*)?<[?!\w]"),
    ]
