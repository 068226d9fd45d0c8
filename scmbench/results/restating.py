"""Whether an estimate may follow the one in its folder, and the revisions that it then makes."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.results import revisions
from scmbench.results.estimate_record import EstimateRecord, changed_request, changed_settings
from scmbench.results.ledger import Ledger

log = logging.getLogger("scmbench")

HOLDS_OTHERS = "holds other results, which are never overwritten"
_RESTATE = "Give --restate to replace them and list the changes, or choose another --out."


@dataclass(frozen=True)
class Successor:
    """An estimate that is to take the place of a folder's."""

    record: EstimateRecord
    rows: pd.DataFrame
    """As a ledger's."""
    restate: bool
    other_differences: Sequence[str] = ()
    """Changed settings that neither the record nor the rows show."""


def new_revisions(folder: Path, stored: Ledger, wanted: Successor, number: int) -> pd.DataFrame:
    """Refuses what only --restate allows."""
    changed = revisions.changes(stored.rows, wanted.rows)
    settings = [*changed_settings(stored.record, wanted.record), *wanted.other_differences]
    settings += [what for what in revisions.settings_in_evidence(changed) if what not in settings]
    new = revisions.explained(changed, settings, number)
    unexplained = new["cause"] == revisions.UNEXPLAINED
    if unexplained.any() and (upgraded := _upgraded(stored.record, wanted.record)):
        new.loc[unexplained, "cause"] = f"the versions of {', '.join(upgraded)} changed"
    if wanted.restate:
        return new

    as_you_go = stored.record.fit == wanted.record.fit == "before"
    if not as_you_go and (what := settings or changed_request(stored.record, wanted.record)):
        raise _refusal(folder, f"What differs: {', '.join(what)}", new)
    if settings and len(new):
        raise _refusal(folder, f"What differs: {', '.join(settings)}", new)
    if len(gone := new[new["status"] == revisions.REMOVED]):
        raise InputError(
            f"{folder}: holds {len(gone):,} settled rows that this estimate lacks, such as "
            f"{_example(gone)}. List their meters and events as before, as cancelled if they "
            "were. Or give --restate to remove them, or choose another --out."
        )
    unexplained |= new["cause"] == revisions.NO_EVIDENCE
    if unexplained.any():
        raise _refusal(folder, new["cause"][unexplained].iloc[0].capitalize(), new[unexplained])
    if settings:
        log.info("No settled row changes with what differs: %s.", ", ".join(settings))
    return new


def _upgraded(stored: EstimateRecord, wanted: EstimateRecord) -> list[str]:
    return [name for name, was in stored.versions.items() if wanted.versions.get(name) != was]


def _refusal(folder: Path, why: str, moved: pd.DataFrame) -> InputError:
    effect = "No settled row's status or kWh would change"
    if len(moved):
        rows = "1 settled row" if len(moved) == 1 else f"{len(moved):,} settled rows"
        effect = f"{rows} would change, such as {_example(moved)}"
    return InputError(f"{folder}: {HOLDS_OTHERS} unasked. {why}. {effect}. {_RESTATE}")


def _example(rows: pd.DataFrame) -> str:
    return f"{rows['meter'].iloc[0]!r} at {rows['start'].iloc[0]}"
