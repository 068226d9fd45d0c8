"""Sort runs into boards."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from scmbench.benchmark.options import RankBy
from scmbench.benchmark.run import Run, Setting
from scmbench.benchmark.verification import Truth
from scmbench.report.boards import OVERALL_NAMES, Board, declared_protocol
from scmbench.report.entries import collapse, list_entries, prevailing, unique


def make_boards(
    runs: Sequence[Run], truths: Mapping[Setting, Truth], rank_by: RankBy = "mse"
) -> list[Board]:
    """Boards of one dataset are adjacent, in the order of the protocols.

    A board is described by its first run, and no file of scores comes before another kind of run.
    """
    runs = sorted(runs, key=lambda run: (run.source != "published", run.source == "declared"))
    entries = list_entries(runs)
    datasets: dict[Setting, dict[Setting, list[Run]]] = {}
    simulated: dict[str, str | None] = {}
    published = {run.manifest.task.fingerprint for run in runs if run.source == "published"}
    for run in runs:
        for protocol in run.manifest.task.windows:
            setting = run.setting(protocol)
            datasets.setdefault(setting.dataset, {}).setdefault(setting, []).append(run)
            # Simulated data stays so when someone else reads it from a file.
            known = simulated.get(setting.fingerprint)
            if run.source == "published" or setting.fingerprint not in published:
                simulated[setting.fingerprint] = known or run.manifest.data.simulated

    boards: list[Board] = []
    for settings in datasets.values():
        manifests = [run.manifest for members in settings.values() for run in members]
        task = next((manifest.suite for manifest in manifests if manifest.suite), None)
        name = task.name if task else manifests[0].data.name
        name += " (not as published)" * bool(task and task.unlike_published)
        name = unique(name, [*OVERALL_NAMES.values(), *(board.dataset for board in boards)])
        for setting in sorted(settings, key=lambda setting: _place(setting, settings[setting])):
            members, protocol = settings[setting], setting.protocol
            tab = unique(protocol, [board.tab for board in boards if board.dataset == name])
            own = prevailing(entries, members, protocol)
            windows = members[0].manifest.task.windows[protocol].windows
            of_task = task if any(run.manifest.suite for run in members) else None
            board = Board(
                setting,
                name,
                tab,
                simulated[setting.fingerprint],
                members,
                collapse(own, protocol),
                truths.get(setting) or Truth(protocol, windows),
                "skill" if of_task or declared_protocol(members, protocol).season else rank_by,
                of_task,
            )
            boards.append(board)
    return boards


def _place(setting: Setting, runs: Iterable[Run]) -> tuple[bool, bool, bool, str]:
    """Single readings, then events, then gamed events; and of each, the built-in ones first."""
    entry = declared_protocol(runs, setting.protocol)
    return entry.events, bool(entry.gaming), not entry.built_in, setting.protocol
