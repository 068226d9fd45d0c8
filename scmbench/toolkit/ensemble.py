"""A method that is made of others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from scmbench.base.arrays import Floats
from scmbench.base.errors import InputError, Skip, unknown
from scmbench.contract import parameters
from scmbench.contract.method import BaselineMethod, Needs, Term
from scmbench.contract.training import Training, TrainingPanel
from scmbench.contract.windows import Windows
from scmbench.registry import method_named

_DEEPEST = 8  # ensembles within ensembles


class Ensemble(BaselineMethod):
    """The weighted mean of other methods' baselines.

        class Blend(Ensemble):
            name = "blend"
            members = ("scm-like-days", "caiso-10in10")

    It needs all that its members need, and is skipped where one of them is. Each member is fitted
    once, with the ensemble's seed. To wrap a method, make it the only member, and override
    `predict` to change what `super().predict(windows)` returns.
    """

    members: tuple[str | type[BaselineMethod], ...] = ()
    """Names, as `scmbench methods` lists them, or classes."""
    weights: tuple[Annotated[float, Ge(0)], ...] | None = None
    """One for each member; they are scaled to sum to 1. None gives each the same."""
    member_params: dict[str, dict[str, Any]] | None = None
    """Parameters by member, such as `{"scm-s1": {"lam": 100}}`."""

    fitted: list[BaselineMethod]
    """The members, after `fit`."""

    @property
    def needs(self) -> Needs:
        each = [member.needs for member in self._new_members()]
        return Needs(
            donors=max(needs.donors for needs in each),
            weather=any(needs.weather for needs in each),
            history_days=max(needs.history_days for needs in each),
            hours_after=max(needs.hours_after for needs in each),
            facts=tuple(dict.fromkeys(fact for needs in each for fact in needs.facts)),
        )

    def prepare(self, panel: TrainingPanel) -> list[Any]:
        return [member.prepare(panel) for member in self._new_members()]

    def fit(self, training: Training) -> None:
        self.fitted = self._new_members()
        for member, shared in zip(self.fitted, self.shared, strict=True):
            member.shared = shared
            member.fit(training)

    def predict(self, windows: Windows) -> Floats:
        return np.asarray(sum(w * _baseline(member, windows) for member, w in self._weighted()))

    def own_quantiles(self, windows: Windows) -> Floats | None:
        """The mean of the members', if all give them and `predict` is not overridden."""
        if type(self).predict is not Ensemble.predict:
            return None
        parts = []
        for member, weight in self._weighted():
            if (quantiles := member.own_quantiles(_for(member, windows))) is None:
                return None
            parts.append(weight * np.asarray(quantiles))
        return np.asarray(sum(parts))

    def donor_weights(self) -> dict[str, float] | None:
        """The mean of the members', if all that need donors give them."""
        total: dict[str, float] = defaultdict(float)
        for member, weight in self._weighted():
            if (own := member.donor_weights()) is None and member.needs.donors:
                return None
            for donor, share in (own or {}).items():
                total[donor] += weight * share
        return dict(total) or None

    def explain(self, window: Windows) -> list[Term]:
        """Each member's terms, under its name."""
        terms = []
        for member, weight in self._weighted():
            for term in member.explain(_for(member, window)) or [_whole(member, window)]:
                name = f"{member.name}: {term.name}"
                terms.append(replace(term, name=name, weight=weight * term.weight))
        return terms

    def _weighted(self) -> list[tuple[BaselineMethod, float]]:
        weights = self.weights or [1] * len(self.fitted)
        return [(m, w / sum(weights)) for m, w in zip(self.fitted, weights, strict=True)]

    def _member_classes(self) -> Sequence[type[BaselineMethod]]:
        classes, generation = [], self._new_members()
        for _ in range(_DEEPEST):
            classes += [type(member) for member in generation]
            inner = [member for member in generation if isinstance(member, Ensemble)]
            if not (generation := [m for ensemble in inner for m in ensemble._new_members()]):
                return classes
        raise InputError(f"{self.name}.members: it is among its own members. Name other methods.")

    def _new_members(self) -> list[BaselineMethod]:
        if isinstance(self.members, str) or not self.members:
            raise InputError(f'{self.name}.members: give a tuple of methods, such as ("scm-s1",).')
        if self.weights and (len(self.weights) != len(self.members) or not sum(self.weights) > 0):
            raise InputError(f"{self.name}.weights: give one for each member, and not all 0.")
        try:
            classes = [method_named(m) if isinstance(m, str) else m for m in self.members]
        except InputError as error:
            raise InputError(f"{self.name}.members: {error}") from None
        params, names = self.member_params or {}, [member.name for member in classes]
        if strangers := sorted(set(params) - set(names)):
            raise unknown(f"member of {self.name}", strangers[0], names)
        return [cls(**parameters.validate(cls, params.get(cls.name, {}))) for cls in classes]


def _for(member: BaselineMethod, windows: Windows) -> Windows:
    """The member must answer as it would alone, though another may need more."""
    return windows._narrowed_to(member.needs.hours_after)


def _baseline(member: BaselineMethod, windows: Windows) -> Floats:
    try:
        baseline = np.asarray(member.predict(_for(member, windows)), dtype=float)
    except Skip as reason:
        raise Skip(f"its member {member.name}: {reason}") from None
    if baseline.shape != windows.shape:  # The sum would broadcast it unnoticed.
        raise ValueError(f"{member.name} returned shape {baseline.shape}, not {windows.shape}")
    return baseline


def _whole(member: BaselineMethod, window: Windows) -> Term:
    """For a member that does not itemise its baseline."""
    return Term(
        "member", "its baseline", float(_baseline(member, window)[0, window.notice :].sum())
    )
