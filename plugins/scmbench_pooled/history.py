"""What a building's own past says about some steps of each window.

Arrays have an axis for the windows, then one for the steps, of length 1 where all are alike.
Earlier days run along the next axis, the latest first.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from scmbench import Windows
from scmbench.toolkit import Floats, Ints
from scmbench_pooled.days import WEEK, alike, distance, fading, mean, regress, spread

PROFILE_DAYS = 49
RECENT_DAYS = 14
_YESTERDAY, _DAY_BEFORE_YESTERDAY = 0, 1
_LAST_READINGS = 3
_PRIOR_PERSISTENCE = 0.5

Named = dict[str, Floats]


@dataclass(frozen=True)
class Features:
    levels: Named = field(default_factory=dict)
    """Loads, in kWh."""
    shifts: Named = field(default_factory=dict)
    """Differences between loads, which the target may follow."""
    sizes: Named = field(default_factory=dict)
    """Amounts of variation, in kWh."""
    unitless: Named = field(default_factory=dict)


class Recent:
    """The last 24 hours before the window, against the same hours of the days before."""

    def __init__(self, windows: Windows) -> None:
        self._calendar = calendar = windows.calendar
        day, last_known = calendar.per_day, windows.starts[:, None] - 1
        history = windows.history((RECENT_DAYS + 1) * day)
        latest_first = history.reshape(len(windows), 1, -1, day)[:, :, ::-1]
        self._today, self._earlier = latest_first[:, :, 0], latest_first[:, :, 1:]

        rows = last_known[..., None] - day * np.arange(1, RECENT_DAYS + 1)
        self.rows, whole_day = rows.clip(0), rows >= day - 1
        like = calendar.alike(self.rows, last_known[..., None])
        self.like_days = fading(whole_day, half_life=7, favoured=like)
        self._usual = (self.like_days[:, :, None] @ self._earlier)[:, :, 0]
        self._surprise = self._today - self._usual
        self._earlier_surprise = before = self._earlier - self._usual[:, :, None]
        squares = np.einsum("...s,...s->...", before, before) / day
        self.variation = np.sqrt(mean(squares, self.like_days))
        self.last, self.last_surprise = self._today[..., -1], self._surprise[..., -1]

    def unlike(self, *, hours: int) -> Floats:
        """How far each earlier day's last hours were from today's."""
        then, now = (self._last(x, hours=hours) for x in (self._earlier, self._today))
        return np.asarray(np.abs(then - now[:, :, None]).mean(axis=-1))

    def features(self) -> Features:
        today, usual, surprise = self._today, self._usual, self._surprise
        levels = {
            **_last_readings("load", today),
            "mean of 4 h": self._last(today, hours=4).mean(axis=-1),
            "least of 4 h": self._last(today, hours=4).min(axis=-1),
            "most of 4 h": self._last(today, hours=4).max(axis=-1),
            "most of 8 h": self._last(today, hours=8).max(axis=-1),
            "most of 24 h": today.max(axis=-1),
            "mean of 24 h": today.mean(axis=-1),
            "usual day's mean": usual.mean(axis=-1),
            "usual day's least": usual.min(axis=-1),
        }
        shifts = {
            **_last_readings("surprise", surprise),
            **{
                f"surprise over {hours} h": self._last(surprise, hours=hours).mean(axis=-1)
                for hours in (1, 2, 4, 8, 24)
            },
            "yesterday's surprise": self._earlier_surprise[:, :, _YESTERDAY].mean(axis=-1),
            "surprise of 3 days before": self._earlier_surprise[:, :, :3].mean(axis=(-2, -1)),
        }
        sizes = {
            # Little variation where there is usually much means that nobody is in.
            **{
                f"{name} variation over {hours} h": self._last(load, hours=hours).std(axis=-1)
                for name, load in {"today's": today, "usual": usual}.items()
                for hours in (4, 8, 24)
            },
            "size of today's surprise": np.sqrt((surprise**2).mean(axis=-1)),
        }
        return Features(levels, shifts, sizes)

    def _last(self, days: Floats, *, hours: int) -> Floats:
        return days[..., -self._calendar.steps(hours=hours) :]


class Profile:
    """The load around the target's time of day, on the days before the window."""

    def __init__(self, windows: Windows, target: Ints) -> None:
        self._windows, calendar = windows, windows.calendar
        self._last_known = windows.starts[:, None, None] - 1
        steps_ahead = target[..., None] - self._last_known
        days_back = (steps_ahead - 1) // calendar.per_day + np.arange(1, PROFILE_DAYS + 1)
        days = calendar.day[target, None] - days_back
        rows = calendar.day_rows[days.clip(0), calendar.slot[target, None]]
        self._valid = valid = (days >= 0) & (rows >= 0)
        self.rows = np.minimum(rows.clip(0), self._last_known)
        self.start_rows = (self.rows - steps_ahead).clip(0)
        """As long before `rows` as the last known reading is before the target."""
        self.load, self.start = windows.load_at(self.rows), windows.load_at(self.start_rows)

        like = calendar.alike(self.rows, target[..., None])
        self.like_days = fading(valid, half_life=7, favoured=like)
        self.slowly = fading(valid, half_life=21, favoured=like)
        self.quickly = fading(valid, half_life=2, favoured=like)
        self.weekday = fading(valid, half_life=14, favoured=like & (days_back % WEEK == 0))
        self.all_days = fading(valid, half_life=14)
        self.base = mean(self.load, self.like_days)

    def features(self) -> Features:
        exact, before, after = self.load, self._shifted(-1), self._shifted(1)
        near = (before + 2 * exact + after) / 4
        wide = (self._shifted(-2) + before + exact + after + self._shifted(2)) / 5
        weights = {
            "like days, slowly": self.slowly,
            "like days, quickly": self.quickly,
            "same weekday": self.weekday,
            "all days": self.all_days,
            "all days, quickly": fading(self._valid, half_life=2),
        }
        fortnight = np.sort(np.where(self._valid, exact, self.base[..., None])[..., :RECENT_DAYS])
        levels = {
            **{f"exact, {days}": mean(exact, w) for days, w in weights.items()},
            **{f"wide, {days}": mean(wide, w) for days, w in weights.items()},
            "wide, like days": mean(wide, self.like_days),
            "half an hour before": mean(before, self.like_days),
            "half an hour after": mean(after, self.like_days),
            "exact, yesterday": exact[..., _YESTERDAY],
            "near, yesterday": near[..., _YESTERDAY],
            "near, the day before": near[..., _DAY_BEFORE_YESTERDAY],
            "fortnight's second lowest": fortnight[..., 1],
            "fortnight's median": fortnight[..., RECENT_DAYS // 2],
            "fortnight's second highest": fortnight[..., -2],
        }
        known = np.log(self._valid.sum(axis=-1).clip(1, RECENT_DAYS))
        sizes = {"profile's spread": spread(exact, self.slowly)}
        return Features(levels, sizes=sizes, unitless={"log days known": known})

    def analogues(self, recent: Recent) -> Features:
        """What followed on earlier days that began as today has."""
        change, fortnight = self.load - self.start, np.s_[..., :RECENT_DAYS]
        same_start = alike(distance(self.start, recent.last), self.slowly)
        line = regress(self.load, self.start, recent.last, self.slowly, _PRIOR_PERSISTENCE)
        levels = {
            **{
                f"analogue of {hours} h": mean(
                    self.load[fortnight],
                    alike(recent.unlike(hours=hours), self.all_days[fortnight]),
                )
                for hours in (4, 16)
            },
            "after a like start": mean(self.load, same_start),
            "change after a like start": recent.last + mean(change, same_start),
            "change on that weekday": recent.last + mean(change, self.weekday),
            "change of late": recent.last + mean(change, self.quickly),
            "line through the start": line.today,
        }
        sizes = {"change's spread": spread(change, self.slowly)}
        return Features(levels, sizes=sizes, unitless={"slope on the start": line.slope})

    def _shifted(self, half_hours: int) -> Floats:
        shift = half_hours * self._windows.calendar.steps(hours=0.5)
        return self._windows.load_at(np.minimum(self.rows + shift, self._last_known))


def _last_readings(name: str, today: Floats) -> Named:
    return {f"{name} {ago} back": today[..., -ago] for ago in range(_LAST_READINGS, 0, -1)}
