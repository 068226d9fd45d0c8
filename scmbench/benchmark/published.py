"""The published results of a task of the suite."""

import logging
from dataclasses import replace

from scmbench.benchmark.declared import declared_run
from scmbench.benchmark.measuring import Scorer
from scmbench.benchmark.run import Run
from scmbench.benchmark.scoring import SCORING_VERSION
from scmbench.benchmark.suite_tasks import definition
from scmbench.contract.task import SuiteTask
from scmbench.results.score_file import RunScores, read_score_file

log = logging.getLogger("scmbench")


def published_run(task: SuiteTask, scorer: Scorer) -> Run | None:
    """None if the task has none, or if they are stale."""
    stored = stored_scores(task)
    if not (stored and task.published):
        return None
    if reason := why_stale(stored, task):
        log.warning("%s: its published results are left out, as %s.", task.name, reason)
        return None
    run = declared_run(stored, task.published, "published", "published", scorer)
    return described_by(run, run, unlike=False)


def described_by(published: Run, run: Run, unlike: bool) -> Run:
    """A run of the suite, with all that describes its task taken from the task's own results."""
    ours, theirs = published.manifest.suite, run.manifest.suite
    assert ours
    assert theirs
    entry = ours.but(version=theirs.version, definition=theirs.definition, unlike_published=unlike)
    return replace(run, manifest=run.manifest.but(suite=entry))


def stored_scores(task: SuiteTask) -> RunScores | None:
    runs = read_score_file(task.published) if task.published and task.published.exists() else []
    return next((run for run in runs if run.suite and run.suite.name == task.name), None)


def why_stale(stored: RunScores, task: SuiteTask) -> str | None:
    assert stored.suite
    if stored.scoring_version != SCORING_VERSION:
        return f"they were scored by version {stored.scoring_version}, not {SCORING_VERSION}"
    if stored.suite.version != task.version:
        return f"they are of the task's version {stored.suite.version}, not {task.version}"
    if stored.suite.definition != definition(task):
        return "the task has been edited since"
    return None
