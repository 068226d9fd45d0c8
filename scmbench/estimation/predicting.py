"""The work of an estimate's jobs: one meter's baselines in one fold."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

import numpy as np

from scmbench.arrays import Floats
from scmbench.errors import Skip
from scmbench.estimation.folds import Batches
from scmbench.fitting.batches import Span
from scmbench.fitting.core import Fitter, Request
from scmbench.fitting.verdict import Verdict, worst

ESTIMATING_VERSION = 2
"""Raise it with any change to the harness that moves an estimate or its interval."""

LEAST_TRAINING_DAYS = 7
MOST_HISTORY_DAYS = 7  # that a window needs behind it, whatever the training needs

Baselines = dict[Span, Floats | Verdict]
"""For each window, its baseline or why there is none."""


def predict_fold(batches: Batches, fitter: Fitter) -> Baselines:
    """One figure is settled, so a method's repeats are averaged."""
    scene, recipe = fitter.scene, fitter.recipe
    days = scene.observed[: recipe.split.n_train].sum() / scene.calendar.per_day
    if days < LEAST_TRAINING_DAYS:
        raise Skip(f"too early: {days:.1f} days of readings to fit on, not {LEAST_TRAINING_DAYS}")
    history_days = min(recipe.new().needs.history_days, MOST_HISTORY_DAYS)
    earliest = scene.observed.argmax() + scene.calendar.steps(days=history_days)

    found: Baselines = {}
    requests = []
    for batch in batches[scene.building]:
        too_early = batch.told < earliest
        for span in batch[too_early].spans:
            found[span] = Verdict("skipped", "too early: too few readings precede the event")
        if not too_early.all():
            requests.append(Request(batch[~too_early], divisible=True))

    verdicts, baselines = defaultdict(list), defaultdict(list)
    for repeat in fitter.answer(requests):
        for answer in chain.from_iterable(repeat.answers.values()):
            for span, baseline in zip(answer.batch.spans, answer.baseline, strict=True):
                verdicts[span].append(answer.verdict)
                baselines[span].append(baseline)
    for span, each in baselines.items():
        verdict = worst(verdicts[span])
        found[span] = np.mean(each, axis=0) if verdict.ok else verdict
    return found
