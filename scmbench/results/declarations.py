"""What was scored, as a folder or a file of scores records it. Views know no more than this."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated, Any

from pydantic import StringConstraints

from scmbench.base.text import legible
from scmbench.contract.metric import FORM, POINT_INPUTS, Metric
from scmbench.contract.protocol import GamedProtocol, Protocol, SeasonProtocol, like_days_of
from scmbench.registry import Origin
from scmbench.results.provenance import plain
from scmbench.results.stored import Stored


class Declaration(Stored):
    plugin: str | None
    """Its name and version. None if the item is built in."""

    @property
    def built_in(self) -> bool:
        return self.plugin is None


class MetricEntry(Declaration):
    header: str
    meaning: str
    unit: str
    signed: bool
    form: Annotated[str, StringConstraints(pattern=FORM)]
    inputs: list[str]
    shown: bool

    @classmethod
    def of(cls, metric: Metric, origin: Origin) -> MetricEntry:
        return cls(
            plugin=_plugin(origin),
            header=metric.header or metric.name,
            meaning=metric.meaning,
            unit=metric.unit,
            signed=bool(metric.signed),
            form=metric.form,
            inputs=list(metric.inputs),
            shown=bool(metric.shown),
        )

    @property
    def of_accuracy(self) -> bool:
        """Whether it rests on the readings and the baseline alone."""
        return set(self.inputs) <= set(POINT_INPUTS)


class GamingEntry(Stored):
    """The fields of a `GamedProtocol` that views need."""

    column: Annotated[str, StringConstraints(pattern=r"^gain(_[a-z]+)?$")]


class ProtocolEntry(Declaration):
    description: str
    occasion: str
    events: bool
    highlights: list[str]
    known: dict[str, Any]
    """For the record. The digest of the windows covers it."""
    gaming: GamingEntry | None
    season: bool = False
    like_days: int = 0
    """On how many days the load is raised to measure `passed_on`, if it is."""

    @classmethod
    def of(cls, protocol: Protocol, origin: Origin) -> ProtocolEntry:
        gaming = (
            GamingEntry(column=protocol.gain_column)
            if isinstance(protocol, GamedProtocol)
            else None
        )
        return cls(
            plugin=_plugin(origin),
            description=protocol.description.rstrip("."),
            occasion=protocol.occasion or f"under {protocol.name}",
            events=bool(protocol.events),
            highlights=list(protocol.highlights),
            known=plain(asdict(protocol.known)),
            gaming=gaming,
            season=isinstance(protocol, SeasonProtocol),
            like_days=like_days_of(protocol),
        )

    @property
    def honest_events(self) -> bool:
        """Whether its windows are events that nobody games, which is what is settled."""
        return self.events and not self.gaming


def _plugin(origin: Origin) -> str | None:
    return None if origin.built_in else legible(f"{origin.plugin} {origin.version}")
