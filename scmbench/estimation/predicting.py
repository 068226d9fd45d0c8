"""The work of an estimate's jobs: one meter's baselines in one fold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.base.errors import Skip
from scmbench.contract.known import Known, as_written, granted
from scmbench.contract.method import Term
from scmbench.fitting.batches import Batch, Span, batches_of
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
    known = as_written(asked.known) if recipe.method.as_written else asked.known
    known_to_it = granted(known, needs.hours_after)
    history_days = min(needs.history_days, MOST_HISTORY_DAYS)
    earliest = scene.observed.argmax() + scene.calendar.steps(days=history_days)

    def batches(spans: Iterable[Span]) -> list[Batch]:
        return batches_of(map(as_asked, spans), known)

    def as_asked(span: Span) -> Span:
        return span._replace(notice=0) if recipe.method.as_written else span

    found = Baselines()
    for span in asked.windows:
        if span.notified < earliest:
            reason = "too early: too few readings precede the event"
            found.baselines[span] = Verdict("skipped", reason)
    windows = [span for span in asked.windows if span.notified >= earliest]
    requests = [Request(batch, divisible=True) for batch in batches(windows)]
    events = [span for span in asked.events if span.notified >= earliest]
    room = len(scene.calendar)
    longer = {e: e._replace(steps=e.steps + after) for e in events if e.rows.stop + after <= room}
    around = batches(longer.values() if explain and after else ())
    # A rule as written has no notice, so the hours of notice need a prediction of their own.
    around += batches_of([e for e in events if explain and as_asked(e) != e], known)
    extras = [Request(batch, divisible=True, auxiliary=True) for batch in around]
    explained = batches(events) if explain and recipe.repeats == 1 else []
    repeats = fitter.answer([*requests, *extras], explained)

    main, extra = _gathered(repeats, requests), _gathered(repeats, extras)
    for span in windows:
        each = main[as_asked(span)]
        found.baselines[span] = each.mean("baseline") if each.verdict.ok else each.verdict
    consulted = frozenset().union(*(each.consulted for each in main.values()))
    weights = repeats[0].donor_weights or dict.fromkeys(scene.donor_ids, np.nan)
    donors = weights if "donors" in consulted else {}
    fit = Fit(asked.fold, donors, consulted, known_to_it)
    for event in events:
        if main[as_asked(event)].verdict.ok:
            notified = main.get(event) or extra.get(event)
            lead = np.full(event.notice, np.nan)
            if notified and notified.verdict.ok:
                lead = notified.mean("lead")
            detail = Detail(fit, lead, terms=repeats[0].terms.get(as_asked(event)))
            whole = extra.get(as_asked(longer[event])) if event in longer else None
            if whole and whole.verdict.ok:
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
