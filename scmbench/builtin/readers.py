"""The built-in readers. Each is imported when a file needs it, to keep start-up quick."""

import re
from importlib import import_module

from scmbench.contract.hooks import hookimpl
from scmbench.contract.reader import Reader


def _reader(name: str, module: str, mark: str) -> Reader:
    return Reader(
        name,
        recognises=lambda file: re.search(mark, file.head, re.IGNORECASE) is not None,
        read=lambda file: import_module(f"scmbench.reading.{module}").read(file),
    )


@hookimpl
def scmbench_readers() -> list[Reader]:
    # The last to register is asked first, so the table reader gets what no other wants.
    return [
        _reader("table", "tables.formats", ""),
        _reader(
            "nem12",
            "readers.nem12",
            r'(?:\A|[\r\n])[" ]*(?:100\W{1,5}NEM1[23]\b'
            r'|200\W.{9,200}[\r\n]+[" ]*300\W{1,5}\d{8}\W)',
        ),
        _reader("eiep", "readers.eiep", r'(?:\A|[\r\n])"?HDR\W{1,3}ICP(?:HH|CONS)\b'),
        _reader("green-button", "readers.green_button", r"\A\s*(?:```\w*\s*)?<[?!\w]"),
    ]
