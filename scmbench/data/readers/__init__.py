"""The built-in readers."""

from scmbench.data.reader import Reader
from scmbench.hooks import hookimpl


@hookimpl
def scmbench_readers() -> list[Reader]:
    return [Reader("table", lambda name, head: False, lambda name, content: NotImplemented)]
