"""Read meter files and pandas objects, each with the reader that recognises it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.data.files.opening import File, open_files
from scmbench.data.grid import zones
from scmbench.data.grid.intervals import tidy
from scmbench.data.grid.readings import Channel, Readings
from scmbench.data.notes import NoReadings, Notes
from scmbench.data.options import DataOptions
from scmbench.data.tables.dates import AmbiguousDates
from scmbench.data.tables.layouts import to_readings
from scmbench.data.tables.series import names_meters
from scmbench.data.tables.table import Table
from scmbench.data.tables.words import label
from scmbench.errors import InputError, describe, unknown
from scmbench.panel import Panel
from scmbench.registry import Registry


def read_files(
    paths: Sequence[Path], options: DataOptions, registry: Registry, notes: Notes
) -> tuple[list[Readings], list[Panel]]:
    """The readings, and any panels that plugins returned, whose surroundings are worth keeping."""
    found: list[Readings | Table] = []
    panels: list[Panel] = []
    orders, names, skipped = set(), set(), []
    for file in open_files(paths, options.encoding):
        before, passed = len(found), []
        try:
            parts = list(_parts(file, registry, options, panels))
        except NoReadings as error:
            parts, passed = [], [error]
        if file.guessed_encoding and parts:
            notes.assume(f"text taken as {file.guessed_encoding} (--encoding)")
        while parts:
            part = parts.pop(0)
            try:
                if isinstance(part, Table):
                    names |= _names(part, options)
                    part, order = to_readings(part, options)
                    orders |= {order} - {None}
                tidy(part)
            except AmbiguousDates:
                pass  # Kept as a table until the other files have been seen.
            except NoReadings as error:
                passed.append(error)
                continue
            found.append(part)
        if file.chosen and len(found) == before and passed:
            raise passed[0]
        skipped += passed
    if not found:
        raise skipped[0] if skipped else InputError(f"{paths[0]}: there is no file in it.")
    for reason in skipped:
        notes.found("Files or sheets skipped", 1, str(reason).partition(". ")[0])
    for name in options.columns or ():
        if name.casefold() not in map(str.casefold, names):
            raise unknown("--columns name", name, names)
    files = []
    for part in found:
        if isinstance(part, Table):
            part = to_readings(part, options, str(*orders) if len(orders) == 1 else "")[0]
            tidy(part)
        files.append(part)
    return files, panels


def _names(table: Table, options: DataOptions) -> set[str]:
    """What --columns could refer to: headers, and the names of channels."""
    names = set(table.header)
    if not {name.casefold() for name in options.columns or ()} <= set(map(str.casefold, names)):
        for column in range(min(len(table.header), 24)):
            texts = table.cells(column).texts
            names.update(texts if len(texts) <= 64 else ())
    return names


def _parts(
    file: File, registry: Registry, options: DataOptions, panels: list[Panel]
) -> Iterator[Readings | Table]:
    # Plugins register after the built-in readers, and so are asked before them.
    for reader in reversed(registry.readers.values()):
        try:
            if not reader.recognises(file):
                continue
            result: object = reader.read(file)  # the built-in readers return types of their own
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{file.name}: the {reader.name} reader failed ({describe(error)}). "
                "Check the file, or report this to the reader's author."
            ) from error
        if isinstance(result, Panel):
            panels.append(result)
            yield from_panel(result, file.name)
        elif isinstance(result, pd.DataFrame):
            yield from_frame(result, file.name, options.model_copy(update={"unit": None}))
        elif isinstance(result, list) and all(isinstance(r, Readings | Table) for r in result):
            yield from result
        else:
            raise InputError(
                f"{file.name}: the {reader.name} reader returned {type(result).__name__}. "
                "It must return a Panel or a DataFrame."
            )
        return


def from_frame(frame: pd.DataFrame, name: str, options: DataOptions) -> Readings:
    """A wide frame's headers are ids, whatever their words. Other layouts are read as files are."""
    if frame.empty:
        raise InputError(
            f"{name}: the frame is empty. Give a row an interval and a column a meter."
        )
    if (
        not isinstance(frame.index, pd.DatetimeIndex)
        and list(frame.columns).count("timestamp") == 1
    ):
        frame = frame.set_index("timestamp")
    ids = [str(title).strip() for title in frame.columns]
    numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    long = any(
        dtype.kind in "iu" and label(title).known and names_meters(label(title))
        for title, dtype in zip(ids[:24], frame.dtypes, strict=False)
    )
    if (
        not (isinstance(frame.index, pd.DatetimeIndex) and numeric and ids)
        or long
        or options.columns
    ):
        table = Table.from_frame(frame, name)
        wide = frame.index.nlevels == 1 and frame.index.name == "timestamp"
        table.literal = wide and numeric and not long and not options.columns
        _check_ids(name, ids if table.literal else [])
        return to_readings(table, options)[0]
    _check_ids(name, ids)
    if frame.index.hasnans:
        row = int(np.argmax(frame.index.isna())) + 1
        raise InputError(f"{name}, row {row}: the timestamp is missing. Drop that row.")
    zone = frame.index.tz
    return Readings(
        name,
        [Channel(meter, unit=options.unit or "kWh") for meter in ids],
        np.array(frame.to_numpy(float, na_value=np.nan).T, order="C"),
        zones.to_seconds(frame.index.round("s") if zone is None else frame.index),
        offsets=None if zone is None else np.zeros(len(frame), np.int64),
        zone=zone,
        ends=False,
        layout=("frame",),
        exact=True,
        assumed=(f"readings in {options.unit}",) if options.unit else (),
    )


def from_panel(panel: Panel, name: str) -> Readings:
    readings = from_frame(panel.load, name, DataOptions())
    if panel.generation is not None:
        solar = panel.generation.reindex(panel.load.index)
        readings.channels += [Channel(str(meter).strip(), "netted") for meter in solar.columns]
        readings.values = np.vstack([readings.values, solar.to_numpy(float).T])
    return replace(readings, layout=())


def _check_ids(name: str, ids: list[str]) -> None:
    if "" in ids:
        raise InputError(f"{name}: column {ids.index('') + 1} has no name. Name it for its meter.")
    if len(twice := pd.Index(ids)[pd.Index(ids).duplicated()]):
        raise InputError(f"{name}: two columns are named {twice[0]!r}. Rename or drop one.")
