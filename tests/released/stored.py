"""Compare stored folders and tables."""

from pathlib import Path

import pandas as pd


def contents(folder, pattern="**/*.*"):
    files = (path for path in Path(folder).glob(pattern) if not path.name.startswith("."))
    return {path.relative_to(folder): path.read_bytes() for path in files}


def assert_same_table(one, other):
    """`one` may have gained columns."""
    new, old = pd.read_csv(one), pd.read_csv(other)
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-7, atol=1e-10)
