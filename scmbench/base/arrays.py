"""Array types."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

A = TypeVar("A", bound=NDArray[Any])


def read_only(array: A) -> A:
    view = array.view()
    view.flags.writeable = False
    return view
