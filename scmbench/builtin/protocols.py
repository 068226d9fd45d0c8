"""The built-in protocols."""

from dataclasses import replace

from scmbench.contract.calendar import Calendar
from scmbench.contract.hooks import hookimpl
from scmbench.contract.inflation import Inflation, JustBefore, OnLikeDays
from scmbench.contract.known import Moment, known_after
from scmbench.contract.protocol import GamedProtocol, Protocol, ScoredPeriod, SeasonProtocol

_SHARE, _HOURS, _DAYS = 0.2, 4, 10
_LIKE_DAYS = OnLikeDays(_SHARE, _DAYS)


def _every_interval(period: ScoredPeriod) -> list[range]:
    return [range(row, row + 1) for row in period.rows]


def _just_before(calendar: Calendar) -> list[Inflation]:
    """The load spread over the last hours; then all of it in the last reading, or in one hour."""
    steps, hour = calendar.steps(hours=_HOURS), calendar.steps(hours=1)
    spread = JustBefore(_SHARE, steps)
    in_the_last_reading = JustBefore(_SHARE * steps, steps=1)
    in_one_hour = [JustBefore(_SHARE * steps / hour, hour, gap) for gap in range(0, steps, hour)]
    # In hourly data, the last reading is the last hour.
    return list(dict.fromkeys([spread, in_the_last_reading, *in_one_hour]))


def _on_like_days(calendar: Calendar) -> list[Inflation]:
    return [_LIKE_DAYS]


@hookimpl
def scmbench_protocols() -> list[Protocol]:
    return [
        Protocol(
            "one-step",
            "the building's load is known up to the interval before",
            _every_interval,
            events=False,
            occasion="one step ahead",
        ),
        Protocol(
            "event", "the building's load is unknown throughout each event", occasion="over events"
        ),
        GamedProtocol(
            "gaming",
            f"the load is raised {_SHARE:.0%} in the {_HOURS} hours before each event",
            occasion="over gamed events",
            highlights=("gain", "worst_gain"),
            placements=_just_before,
            gain_column="gain",
        ),
        GamedProtocol(
            "gaming-days",
            f"the load is raised {_SHARE:.0%} at the event's hours on the {_DAYS} like days before",
            occasion="over events after gamed days",
            highlights=("passed_on",),
            placements=_on_like_days,
            gain_column="gain_days",
            like_days=_LIKE_DAYS,
        ),
        SeasonProtocol(
            "season",
            "participants are no donors, and their load is hidden from 1 hour before each event "
            "to 3 hours after it, for later events too",
            known=replace(known_after(3, 48), load_before=Moment("start", hours=-1)),
            occasion="over a season of peak-day events",
            highlights=("worst_gain", "passed_on"),
            like_days=_LIKE_DAYS,
        ),
    ]
