"""What donors and the weather say about some steps of each window, and how they erred lately."""

from __future__ import annotations

import numpy as np

from scmbench import Windows
from scmbench.toolkit import Floats, Ints
from scmbench_pooled.days import alike, distance, mean, regress, spread
from scmbench_pooled.history import Features, Named, Profile, Recent

_ERROR_HOURS = np.array([0, 1, 2, 3, 5, 8, 12, 16, 20])  # before the last known reading
_LATEST_HOURS = 2
_PRIOR_PERSISTENCE = 0.5


class Surroundings:
    def __init__(self, windows: Windows, target: Ints, profile: Profile, recent: Recent) -> None:
        self._windows, self._target = windows, target
        self._last_known = windows.starts[:, None] - 1
        self._profile, self._recent = profile, recent

    def of_control(self, name: str, control: Floats) -> Features:
        """For a series in the building's own kWh. Its errors keep it up with the building."""
        profile, recent = self._profile, self._recent
        now, earlier = control[self._target], control[profile.rows]
        error, start_error = profile.load - earlier, profile.start - control[profile.start_rows]
        last_error = recent.last - control[self._last_known]
        persistent = regress(error, start_error, last_error, profile.slowly, _PRIOR_PERSISTENCE)
        unlike = distance(earlier, now) + distance(profile.start, recent.last)
        levels = {
            "with its latest errors": now + mean(error, profile.quickly),
            "with its usual error": now + mean(error, profile.slowly),
            "with that weekday's error": now + mean(error, profile.weekday),
            "with like days' error": now + mean(error, alike(unlike, profile.all_days)),
            "with the error that persists": now + persistent.today,
            "with its recent slope": regress(profile.load, earlier, now, profile.slowly, 1).today,
        }
        rows = self._last_known[..., None] - self._windows.calendar.steps(hours=1) * _ERROR_HOURS
        lately = self._windows.load_at(rows) - control[rows.clip(0)]
        usual, surprises = mean(error, profile.like_days), self._surprises(control)
        unexplained = recent.last_surprise - surprises["last surprise"]
        shifts = {
            **surprises,
            "last surprise unexplained": unexplained,
            "that, carried on": unexplained + surprises["surprise"],
            "last error": last_error - usual,
            "latest errors": lately[..., _ERROR_HOURS <= _LATEST_HOURS].mean(axis=-1) - usual,
            "errors of the day": lately.mean(axis=-1) - usual,
        }
        sizes = {"error's spread": spread(error, profile.like_days)}
        unitless = {"error's persistence": persistent.slope}
        return Features(*(_named(name, part) for part in (levels, shifts, sizes, unitless)))

    def of_gauge(self, name: str, gauge: Floats) -> Features:
        """For a series in standard deviations, which only earlier days can turn into kWh."""
        profile, now, earlier = self._profile, gauge[self._target], gauge[self._profile.rows]
        levels = {
            "on days like it": mean(profile.load, alike(distance(earlier, now), profile.all_days)),
            "by a line": regress(profile.load, earlier, now, profile.slowly).today,
        }
        return Features(_named(name, levels), unitless=_named(name, self._surprises(gauge)))

    def _surprises(self, series: Floats) -> Named:
        """How far it is from its own like days, at the target and at the last known reading."""
        profile, recent = self._profile, self._recent
        now = series[self._target] - mean(series[profile.rows], profile.like_days)
        last = series[self._last_known] - mean(series[recent.rows], recent.like_days)
        return {"surprise": now, "last surprise": last, "news": now - last}


def _named(series: str, features: Named) -> Named:
    return {f"{series}: {name}": values for name, values in features.items()}
