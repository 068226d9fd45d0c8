"""What followed when the last readings were like these, at any time of the last fortnight.

It tells a building's own habits, such as how long its heater stays on, from little history.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scmbench import Windows
from scmbench.toolkit import Floats, Ints
from scmbench_pooled.days import alike, fading, mean
from scmbench_pooled.history import RECENT_DAYS, Features

_NEAR_HOURS = 1.5


def sequels(windows: Windows, step: Ints) -> Features:
    """The moments that are compared end a day before the window, so what followed is known."""
    day, hour = windows.calendar.per_day, windows.calendar.steps(hours=1)
    load = windows.history((RECENT_DAYS + 1) * day).astype(np.float32)
    moments = np.arange(day, load.shape[1] - day)

    def unlike(back: int) -> Floats:
        return np.asarray(np.abs(load[:, day - back : -day - back] - load[:, -1 - back, None]))

    distance = unlike(0) + unlike(1) / 2 + unlike(hour + 1) / 4
    later = sliding_window_view(load, len(moments), axis=1)
    followed = later[np.arange(len(load))[:, None], day + np.minimum(step + 1, day)]
    valid = windows.starts[:, None] - load.shape[1] + moments > hour
    hours_apart = np.abs((moments + 1 + day // 2) % day - day // 2) / hour
    levels = {}
    for when, nearness in {
        "near this time": np.exp(-((hours_apart / _NEAR_HOURS) ** 2) / 2),
        "at any time": np.ones(len(moments)),
    }.items():
        weights = fading(valid, half_life=np.inf, favoured=nearness, dtype=np.float32)
        like = alike(distance, weights)
        sequel, began = mean(followed, like[:, None]), mean(load[:, day:-day], like)[:, None]
        levels[f"sequel {when}"] = sequel
        levels[f"change {when}"] = load[:, -1:] + sequel - began
        levels[f"any sequel {when}"] = mean(followed, weights[:, None])
    return Features(levels)
