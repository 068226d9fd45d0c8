"""The work of an estimate's jobs: one meter's baselines in one fold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.base.errors import Skip
from scmbench.contract.known import Known, granted
from scmbench.contract.method import Term
from scmbench.fitting.batches import Span, batches_of
from scmbench.fitting.core import Fitter, Repeat, Request
from scmbench.fitting.verdict import Verdict, worst

ESTIMATING_VERSION = 3
"""Raise it with any change to the harness that moves an estimate or its interval."""

LEAST_TRAINING_DAYS = 7
MOST_HISTORY_DAYS = 7  # that a window needs behind it, whatever the training needs


@dataclass(frozen=True)
class Asked:
    """One meter's part of a `Fold`."""

    fold: str
    events: Collection[Span]
    windows: Collection[Span]
    known: Known
    after: int
    """The steps after an event that are predicted too, if it is explained."""
    explain: bool


@dataclass(frozen=True)
class Fit:
    """What an event's baseline rests on."""

    name: str
    donors: Mapping[str, float]
    """Their weights, or NaN if the method does not say."""
    consulted: frozenset[str]
    known: Known
    """As far as the method asked for it."""


@dataclass(frozen=True)
class Detail:
    fit: Fit
    lead: Floats
    """The baseline during the notice."""
    tail: Floats = field(default_factory=lambda: np.empty(0))
    """And after the event."""
    terms: Sequence[Term] | None = None


@dataclass(frozen=True)
class Baselines:
    baselines: dict[Span, Floats | Verdict] = field(default_factory=dict)
    """For each window, its baseline or why there is none."""
    details: dict[Span, Detail] = field(default_factory=dict)
    """For each event that has a baseline."""


def predict_fold(asked: Asked, fitter: Fitter) -> Baselines:
    """One figure is settled, so a method's repeats are averaged."""
    scene, recipe, after, explain = fitter.scene, fitter.recipe, asked.after, asked.explain
    days = scene.observed[: recipe.split.n_train].sum() / scene.calendar.per_day
    if days < LEAST_TRAINING_DAYS:
        raise Skip(f"too early: {days:.1f} days of readings to fit on, not {LEAST_TRAINING_DAYS}")
    needs = recipe.new().needs
    known = granted(asked.known, needs.hours_after)
    history_days = min(needs.history_days, MOST_HISTORY_DAYS)
    earliest = scene.observed.argmax() + scene.calendar.steps(days=history_days)

    found, requests = Baselines(), []
    for batch in batches_of(asked.windows, asked.known):
        too_early = batch.notified < earliest
        for span in batch[too_early].spans:
            found.baselines[span] = Verdict(
                "skipped", "too early: too few readings precede the event"
            )
        if not too_early.all():
            requests.append(Request(batch[~too_early], divisible=True))
    events = [span for span in asked.events if span.notified >= earliest]
    room = len(scene.calendar)
    longer = {e: e._replace(steps=e.steps + after) for e in events if e.rows.stop + after <= room}
    tails = [
        Request(batch, divisible=True, auxiliary=True)
        for batch in batches_of(longer.values() if explain and after else (), asked.known)
    ]
    explained = batches_of(events, asked.known) if explain and recipe.repeats == 1 else []
    repeats = fitter.answer([*requests, *tails], explained)

    main, extended = _gathered(repeats, requests), _gathered(repeats, tails)
    for span, each in main.items():
        found.baselines[span] = each.mean("baseline") if each.verdict.ok else each.verdict
    consulted = frozenset().union(*(each.consulted for each in main.values()))
    weights = repeats[0].donor_weights or dict.fromkeys(scene.donor_ids, np.nan)
    fit = Fit(asked.fold, weights if "donors" in consulted else {}, consulted, known)
    for event in events:
        if main[event].verdict.ok:
            detail = Detail(fit, main[event].mean("lead"), terms=repeats[0].terms.get(event))
            if (whole := extended.get(longer.get(event, event))) and whole.verdict.ok:
                detail = replace(detail, tail=whole.mean("baseline")[event.steps :])
            found.details[event] = detail
    return found


@dataclass
class _Repeats:
    """One window's answers."""

    verdicts: list[Verdict] = field(default_factory=list)
    parts: dict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))
    consulted: frozenset[str] = frozenset()

    @property
    def verdict(self) -> Verdict:
        return worst(self.verdicts)

    def mean(self, part: str) -> Floats:
        return np.asarray(sum(self.parts[part]) / len(self.parts[part]))


def _gathered(repeats: Sequence[Repeat], requests: Sequence[Request]) -> dict[Span, _Repeats]:
    windows: dict[Span, _Repeats] = defaultdict(_Repeats)
    for answer in chain.from_iterable(r.answers[request] for r in repeats for request in requests):
        for n, span in enumerate(answer.batch.spans):
            own = windows[span]
            own.verdicts.append(answer.verdict)
            if prediction := answer.prediction:
                own.parts["baseline"].append(prediction.baseline[n])
                own.parts["lead"].append(prediction.lead[n])
                own.consulted |= prediction.consulted
    return dict(windows)
