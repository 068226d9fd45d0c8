"""A protocol for scmbench: baselines that are fixed on the day before the event."""

import scmbench

MIDNIGHT = scmbench.Moment("midnight")

DAY_AHEAD = scmbench.Protocol(
    "day-ahead",
    "the building's load, its donors and the weather are all hidden on the event's day",
    known=scmbench.Known(load_before=MIDNIGHT, donors=MIDNIGHT, weather=MIDNIGHT),
    occasion="a day ahead",
)


@scmbench.hookimpl
def scmbench_protocols() -> list[scmbench.Protocol]:
    return [DAY_AHEAD]
