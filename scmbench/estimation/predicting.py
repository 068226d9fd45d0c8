"""The work of an estimate's jobs: one meter's baselines in one fold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.contract.known import Known, as_written, granted
from scmbench.contract.method import Term
from scmbench.estimation.folds import Wanted
from scmbench.fitting.batches import Span, batches_of
from scmbench.fitting.core import Fitter, Repeat, Request
from scmbench.fitting.verdict import Verdict, worst

ESTIMATING_VERSION = 4
"""Raise it with any change to the harness that moves an estimate or its interval."""

MOST_HISTORY_DAYS = 7  # that a window needs behind it, whatever the training needs


@dataclass(frozen=True)
class Asked:
    """One meter's part of a `Fold`."""

    fold: str
    wanted: Wanted
    known: Known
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
    n_seen: int
    """The row at which the readings that it learned from end."""


@dataclass(frozen=True)
class Detail:
    fit: Fit
    lead: Floats
    """The baseline during the notice."""
    terms: Sequence[Term] | None = None


@dataclass(frozen=True)
class Baselines:
    """One meter's. A window that is missing came too early."""

    baselines: dict[Span, Floats | Verdict] = field(default_factory=dict)
    """For each event and other window, its baseline or why there is none."""
    details: dict[Span, Detail] = field(default_factory=dict)
    """For each event that has a baseline."""
    probes: dict[Span, Floats] = field(default_factory=dict)
    """From each probe's notice to its end."""

    def of(self, window: Span) -> Floats:
        """Its baseline, or NaN if there is none."""
        baseline = self.baselines.get(window)
        return baseline if isinstance(baseline, np.ndarray) else np.full(window.steps, np.nan)

    @property
    def leak(self) -> Verdict | None:
        verdicts = (each for _, each in sorted(self.baselines.items()) if isinstance(each, Verdict))
        return next((verdict for verdict in verdicts if verdict.status == "leaked"), None)

    def void_if_leaked(self) -> Baselines:
        """The audit samples, so a leak in any of a meter's windows leaves none of them trusted."""
        return Baselines(dict.fromkeys(self.baselines, leak)) if (leak := self.leak) else self

    def __or__(self, other: Baselines) -> Baselines:
        return Baselines(
            self.baselines | other.baselines,
            self.details | other.details,
            self.probes | other.probes,
        )

    def update(self, other: Baselines) -> None:
        self.baselines.update(other.baselines)
        self.details.update(other.details)
        self.probes.update(other.probes)


def predict_fold(asked: Asked, fitter: Fitter) -> Baselines:
    """One figure is settled, so a method's repeats are averaged."""
    scene, recipe, wanted = fitter.scene, fitter.recipe, asked.wanted
    needs = recipe.new().needs
    known = as_written(asked.known) if recipe.method.as_written else asked.known
    known_to_it = granted(known, needs.hours_after)
    history_days = min(needs.history_days, MOST_HISTORY_DAYS)
    earliest = scene.observed.argmax() + scene.calendar.steps(days=history_days)

    def in_reach(spans: Iterable[Span]) -> list[Span]:
        return [span for span in spans if span.notified >= earliest]

    def as_asked(span: Span) -> Span:
        return span._replace(notice=0) if recipe.method.as_written else span

    events, windows = in_reach(wanted.events), in_reach(wanted.events | wanted.others)
    requests = [Request(b, divisible=True) for b in batches_of(map(as_asked, windows), known)]
    # A rule as written has no notice, so the hours of notice need a prediction of their own.
    noticed = [event for event in events if asked.explain and as_asked(event) != event]
    around = batches_of([*in_reach(wanted.probes), *noticed], known)
    extras = [Request(batch, divisible=True, auxiliary=True) for batch in around]
    explained = events if asked.explain and recipe.repeats == 1 else []
    repeats = fitter.answer([*requests, *extras], batches_of(map(as_asked, explained), known))

    found, main, extra = Baselines(), _gathered(repeats, requests), _gathered(repeats, extras)
    for span in windows:
        each = main[as_asked(span)]
        found.baselines[span] = each.mean("baseline") if each.verdict.ok else each.verdict
    for span, each in extra.items():
        if each.verdict.ok:
            found.probes[span] = np.append(each.mean("lead"), each.mean("baseline"))
    consulted = frozenset().union(*(each.consulted for each in main.values()))
    weights = repeats[0].donor_weights or dict.fromkeys(scene.donor_ids, np.nan)
    donors = weights if "donors" in consulted else {}
    fit = Fit(asked.fold, donors, consulted, known_to_it, recipe.split.n_seen)
    for event in events:
        if main[as_asked(event)].verdict.ok:
            notified = main.get(event) or extra.get(event)
            lead = np.full(event.notice, np.nan)
            if notified and notified.verdict.ok:
                lead = notified.mean("lead")
            found.details[event] = Detail(fit, lead, repeats[0].terms.get(as_asked(event)))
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
