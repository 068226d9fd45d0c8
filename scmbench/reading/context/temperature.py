"""Air temperature in degrees Celsius, without the values that no air has had."""

import re

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import fold

COLDEST, HOTTEST = -70, 60
"""Beyond the records of inhabited places."""

_STAND_INS = (-99, -99.9, 99.9, 999, 999.9, -999, -9999)
_UNITS = {"F": r"\b(f|degf|fahrenheit)\b", "K": r"\b(k|kelvin)\b", "C": r"\b(c|degc|celsius)\b"}
_HOTTEST_MEDIAN = 38
_KELVIN = 273.15
_MOST_IMPOSSIBLE = 0.1


def celsius(
    values: pd.Series, column: str, layout: Layout, table: Table, remarks: dict[str, None]
) -> pd.Series:
    named = (unit for unit, pattern in _UNITS.items() if re.search(pattern, fold(column)))
    unit: str | None = next(named, None)
    unit = layout.columns[column].unit or unit
    real = values[~values.isin(_STAND_INS)].dropna()
    if unit is None and real.between(_KELVIN + COLDEST, _KELVIN + HOTTEST).mean() > 0.9:
        unit = "K"
    converted = {"F": (values - 32) / 1.8, "K": values - _KELVIN}.get(unit or "C", values)
    if unit in ("F", "K"):
        remarks[f"{'Fahrenheit' if unit == 'F' else 'Kelvin'} turned to Celsius"] = None
    impossible = (values.notna() & ~converted.between(COLDEST, HOTTEST)).to_numpy()
    unexplained = impossible & ~values.isin(_STAND_INS).to_numpy()
    distinct = len(np.unique(values[unexplained]))
    often = distinct > 2 and unexplained.sum() > _MOST_IMPOSSIBLE * len(real)
    if unit is None and (often or (real.nunique() > 2 and real.median() > _HOTTEST_MEDIAN)):
        row = int(unexplained.argmax() if often else (values >= real.median()).argmax())
        raise InputError(
            f"{table.where(row, column)}: {values.iloc[row]:g} is hardly air in Celsius, and many "
            "others are like it. Add (F) to the header for Fahrenheit, or (C)."
        )
    if impossible.any():
        row = int(impossible.argmax())
        remarks[
            f"impossible temperatures read as gaps: {impossible.sum():,} "
            f"(first: {values.iloc[row]:g}, {table.line_word} {table.lines[row]})"
        ] = None
    return converted.mask(impossible)
