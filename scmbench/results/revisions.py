"""What a later estimate in the same folder changes of the rows that were settled before."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools
from scmbench.base.errors import InputError, describe
from scmbench.base.text import from_csv_text
from scmbench.results.stored import RESTORE

_KEYS = ["meter", "start", "end"]
_COMPARED = ["status", "baseline_kwh", "actual_kwh", "delivered_kwh"]
COLUMNS = ["revision", *_KEYS, *(f"{name}{when}" for name in _COMPARED for when in ("_was", ""))]


def read_table(file: Path, columns: list[str]) -> pd.DataFrame:
    try:
        texts = dict.fromkeys([*_KEYS, "status", "status_was"], str)
        table = pd.read_csv(file, usecols=columns, dtype=texts, keep_default_na=False)
        for name in (name for name in columns if "_kwh" in name):
            table[name] = pd.to_numeric(table[name].replace("", np.nan))
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: cannot read it ({describe(error)}). {RESTORE}") from None
    return table.assign(meter=table["meter"].map(from_csv_text))


def changes(earlier: Path, delivered: pd.DataFrame, revision: int) -> pd.DataFrame:
    """The rows of the `earlier` delivered.csv that are now otherwise, or gone."""
    now = delivered[[*_KEYS, *_COMPARED]].astype(dict.fromkeys(_KEYS, str))
    was, now = (
        table.assign(copy=table.groupby(_KEYS).cumcount())
        for table in (read_table(earlier, [*_KEYS, *_COMPARED]), now)
    )
    both = was.merge(now, "left", on=[*_KEYS, "copy"], suffixes=("_was", ""))
    both["status"] = both["status"].fillna("removed")
    changed = both["status"] != both["status_was"]
    for name in _COMPARED[1:]:
        changed |= _differs(both, name)
    return both[changed].assign(revision=revision)[COLUMNS].reset_index(drop=True)


def with_another_baseline(changed: pd.DataFrame) -> pd.DataFrame:
    """Those of `changes` that had a baseline, and now have another or none."""
    return changed[changed["baseline_kwh_was"].notna() & _differs(changed, "baseline_kwh")]


def _differs(both: pd.DataFrame, name: str) -> Bools:
    return ~np.isclose(both[name], both[f"{name}_was"], rtol=1e-7, atol=1e-9, equal_nan=True)
