"""Check that a run folder's files agree with its predictions, and those with each other."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats, Ints
from scmbench.base.errors import InputError, describe
from scmbench.base.text import from_csv_text
from scmbench.results.parquet import Columns
from scmbench.results.score_file import Outline
from scmbench.results.stored import RESTORE, read_bytes


@dataclass
class Truth:
    """The readings that every method on one board must have been scored on."""

    protocol: str
    windows: int
    times: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    steps: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    actual: dict[str, Floats] = field(default_factory=dict)
    _files: dict[str, Path] = field(default_factory=dict)

    @property
    def outline(self) -> Outline:
        lengths = np.unique(self.steps[np.roll(self.steps, -1) == 1])
        firsts = self.times[self.steps == 1]
        shared = len(np.unique(60 * firsts.hour + firsts.minute)) == 1
        return Outline(lengths=lengths.tolist(), start=f"{firsts[0]:%H:%M}" if shared else None)

    def admit(self, predictions: Columns, building: str, file: Path) -> None:
        """The first table sets the truth, and each later one must repeat it."""
        repeat, steps = predictions["repeat"], predictions["step"].astype(np.int64)
        times, actual = predictions["timestamp"], predictions["actual"]
        repeats = int(repeat[-1]) + 1 if len(repeat) else 0
        n = len(repeat) // max(repeats, 1)
        in_order = (steps == 1) | (np.diff(steps, prepend=0) == 1)
        if (
            not n
            or not np.array_equal(repeat, np.arange(repeats).repeat(n))
            or np.count_nonzero(steps[:n] == 1) != self.windows
            or not in_order.all()
            or times.hasnans
            or (self._files and n != len(self.steps))
        ):
            raise InputError(
                f"{file}: the {self.protocol} rows are not the {self.windows} whole windows "
                f"that run.json describes. {RESTORE}"
            )
        if not self._files:
            self.times, self.steps = times[:n], steps[:n]
        if building not in self._files:
            self.actual[building], self._files[building] = actual[:n].copy(), file

        first = next(iter(self._files.values()))
        found, known = actual.reshape(-1, n), self.actual[building]
        # Data with one fingerprint agrees to nine decimals.
        same_load = (np.abs(found - known) <= 2e-9) | (np.isnan(found) & np.isnan(known))
        checks = {
            f"timestamp differs from {first}": instants(times).reshape(-1, n)
            == instants(self.times),
            f"step differs from {first}": steps.reshape(-1, n) == self.steps,
            f"actual differs from {self._files[building]}": same_load,
            "baseline is not a finite number": np.isfinite(predictions["baseline"]),
        }
        for fault, good in checks.items():
            if not good.all():
                row = int(good.argmin())
                raise InputError(
                    f"{file}, {self.protocol} row {row + 1} ({times[row]}): {fault}. {RESTORE}"
                )


def instants(times: pd.DatetimeIndex) -> Ints:
    """Milliseconds since 1970, in UTC if the times have a zone."""
    return times.to_numpy("datetime64[ms]").view(np.int64)


def check_scores(
    file: Path,
    protocol: str,
    stored: Mapping[str, float | None],
    computed: Mapping[str, float],
    metrics: Collection[str],
) -> None:
    """A job's record against the scores of its predictions. It lacks any later metric."""
    for name, value in computed.items():
        if name in metrics and name in stored and not _same_number(stored[name], value):
            raise InputError(
                f"{file}, scores.{protocol}.{name}: {stored.get(name)}, but the stored "
                f"predictions give {value}. {RESTORE}"
            )


def check_csv(file: Path, expected: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Rows may be in any order, and have further columns. Returns them in `expected`'s order."""
    remedy = "It was edited. Restore the original, or repeat the run's command to rewrite it."
    try:
        text = read_bytes(file).decode("utf-8-sig")
        header, *rows = csv.reader(io.StringIO(text, newline=""))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{file}: not a table ({describe(error)}). {remedy}") from None
    # A release that lacked a metric's inputs wrote no column for it.
    empty = expected.columns[expected.isna().all()]
    expected = expected.drop(columns=[name for name in empty if name not in header])
    for name in expected.columns:
        if header.count(name) != 1:
            raise InputError(f"{file}, row 1: there must be one column {name}. {remedy}")
    wanted = {tuple(str(row[key]) for key in keys): row for row in expected.to_dict("records")}
    in_order: dict[tuple[str, ...], dict[str, str]] = {key: {} for key in wanted}
    for number, cells in enumerate(rows, start=2):
        if not cells:
            continue
        if len(cells) != len(header):
            raise InputError(f"{file}, row {number}: not {len(header)} cells. {remedy}")
        found = dict(zip(header, map(from_csv_text, cells), strict=True))
        key = tuple(found[name] for name in keys)
        place = f"{file}, row {number} ({', '.join(key)})"
        if key not in wanted:
            raise InputError(f"{place}: repeated, or no record in jobs/ backs it. {remedy}")
        in_order[key] = found
        for column, value in wanted.pop(key).items():
            if not _same_cell(found[name := str(column)], value):
                raise InputError(
                    f"{place}: {name} is {found[str(name)]!r}, but the stored results give "
                    f"{value!r}. {remedy}"
                )
    if wanted:
        raise InputError(f"{file}: the row ({', '.join(next(iter(wanted)))}) is missing. {remedy}")
    return pd.DataFrame(list(in_order.values()), expected.index)


def _same_cell(cell: str, value: Any) -> bool:
    if isinstance(value, str):
        return cell == value
    try:
        return _same_number(float(cell) if cell else None, value)
    except ValueError:
        return False


def _same_number(stored: float | None, value: float) -> bool:
    if stored is None:
        return not math.isfinite(value)
    # The last digits of a sum depend on the processor.
    return math.isclose(stored, value, rel_tol=1e-9, abs_tol=1e-12)
