"""What a building's own past says about one step of each window.

Arrays have a row for each window. Earlier days run along the next axis, the latest first.
"""

from __future__ import annotations

import numpy as np

from scmbench import Windows
from scmbench.toolkit import Bools, Floats, Ints

WEEK = 7
PROFILE_DAYS = 49
RECENT_DAYS = 14
_YESTERDAY, _DAY_BEFORE_YESTERDAY = 0, 1
_LAST_READINGS = 3
_ANALOGUE_HOURS = 4  # over which earlier days are compared with today
_ANALOGUE_SHARPNESS = 4

Features = dict[str, Floats]


def weighted_mean(by_day: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("...wd,wd->...w", by_day, weights) / weights.sum(axis=1))


def _fading(valid: Bools, *, half_life: float, favoured: Bools | bool = True) -> Floats:
    """Weights on earlier days. Other days keep a trace, for when none is favoured or valid."""
    unfavoured, invalid = 1e-3, 1e-9
    decay = 0.5 ** (np.arange(valid.shape[1]) / half_life)
    return np.asarray(decay * (valid * (unfavoured + favoured) + invalid))


class Profile:
    """The load around the target's time of day, on the days before the window."""

    def __init__(self, windows: Windows, target: Ints) -> None:
        calendar, last_known = windows.calendar, windows.starts[:, None] - 1
        days_into_window = (target - windows.starts) // calendar.per_day
        days_back = days_into_window[:, None] + np.arange(1, PROFILE_DAYS + 1)
        days = calendar.day[target, None] - days_back
        rows = calendar.day_rows[days.clip(0), calendar.slot[target, None]]
        valid = (days >= 0) & (rows >= 0)
        self.rows = rows = np.minimum(rows.clip(0), last_known)

        def load(half_hours_later: int) -> Floats:
            shift = half_hours_later * calendar.steps(hours=0.5)
            return windows.load_at(np.minimum(rows + shift, last_known))

        before, exact, after = load(-1), load(0), load(1)
        near = (before + 2 * exact + after) / 4
        wide = (load(-2) + before + exact + after + load(2)) / 5

        like = calendar.workday[rows] == calendar.workday[target, None]
        same_weekday = like & (days_back % WEEK == 0)
        self.like_days = _fading(valid, half_life=7, favoured=like)
        other_weights = {
            "like days, slowly": _fading(valid, half_life=21, favoured=like),
            "same weekday": _fading(valid, half_life=28, favoured=same_weekday),
            "all days, quickly": _fading(valid, half_life=2),
            "all days": _fading(valid, half_life=10),
        }
        all_weights = {"like days": self.like_days, **other_weights}
        latest_same_weekday = _fading(valid, half_life=3, favoured=same_weekday)

        self.base = weighted_mean(exact, self.like_days)
        self.log_days_known = np.log(valid.sum(axis=1).clip(1, RECENT_DAYS))
        fortnight = np.where(valid, exact, self.base[:, None])[:, :RECENT_DAYS]
        _, second_lowest, *_, second_highest, _ = np.sort(fortnight, axis=1).T
        self.levels: Features = {
            **{f"exact, {days}": weighted_mean(exact, w) for days, w in other_weights.items()},
            **{f"wide, {days}": weighted_mean(wide, w) for days, w in all_weights.items()},
            "half an hour before": weighted_mean(before, self.like_days),
            "half an hour after": weighted_mean(after, self.like_days),
            "exact, yesterday": exact[:, _YESTERDAY],
            "near, yesterday": near[:, _YESTERDAY],
            "near, the day before": near[:, _DAY_BEFORE_YESTERDAY],
            "near, latest same weekday": weighted_mean(near, latest_same_weekday),
            "fortnight's second lowest": second_lowest,
            "fortnight's median": np.median(fortnight, axis=1),
            "fortnight's second highest": second_highest,
        }
        squares = (exact - self.base[:, None]) ** 2
        self.spread = np.sqrt(weighted_mean(squares, other_weights["like days, slowly"]))


class Recent:
    """The last 24 hours before the window, against the same hours of the days before."""

    def __init__(self, windows: Windows) -> None:
        self._calendar = calendar = windows.calendar
        day, last_known = calendar.per_day, windows.starts - 1
        self._history = windows.history((RECENT_DAYS + 1) * day)
        latest_first = self._history.reshape(len(windows), -1, day)[:, ::-1]
        self._today, self._earlier = today, earlier = latest_first[:, 0], latest_first[:, 1:]

        self._rows_back = day * np.arange(1, RECENT_DAYS + 1)
        rows = last_known[:, None] - self._rows_back
        self.rows, self._whole_day = rows.clip(0), rows >= day - 1
        like = calendar.workday[self.rows] == calendar.workday[last_known, None]
        self.like_days = weights = _fading(self._whole_day, half_life=7, favoured=like)
        usual = (weights[:, None] @ earlier).squeeze(1) / weights.sum(axis=1, keepdims=True)

        surprise, earlier_surprise = today - usual, earlier - usual[:, None]
        mean_squares = np.einsum("wds,wds->wd", earlier_surprise, earlier_surprise) / day
        self.variation = np.sqrt(weighted_mean(mean_squares, weights))
        self.last_surprise = surprise[:, -1]
        self.levels: Features = {
            **_last_readings("load", today),
            "mean of 4 h": self._last(today, hours=4).mean(axis=1),
            "least of 4 h": self._last(today, hours=4).min(axis=1),
            "most of 4 h": self._last(today, hours=4).max(axis=1),
            "most of 8 h": self._last(today, hours=8).max(axis=1),
            "most of 24 h": today.max(axis=1),
            "mean of 24 h": today.mean(axis=1),
            "usual day's mean": usual.mean(axis=1),
            "usual day's least": usual.min(axis=1),
        }
        self.distances: Features = {
            **_last_readings("surprise", surprise),
            **{
                f"surprise over {hours} h": self._last(surprise, hours=hours).mean(axis=1)
                for hours in (1, 2, 4, 8, 24)
            },
            "yesterday's surprise": earlier_surprise[:, _YESTERDAY].mean(axis=1),
            "surprise of 3 days before": earlier_surprise[:, :3].mean(axis=(1, 2)),
            # Little variation where there is usually much means that nobody is in.
            **{
                f"{name} variation over {hours} h": self._last(load, hours=hours).std(axis=1)
                for name, load in {"today's": today, "usual": usual}.items()
                for hours in (4, 8, 24)
            },
            "size of today's surprise": np.sqrt((surprise**2).mean(axis=1)),
        }

    def analogue(self, step: Ints) -> Floats:
        """What followed on earlier days, weighted by how like today's their last hours were."""
        rows_before_window = self._rows_back - step[:, None]
        followed = np.take_along_axis(self._history, -rows_before_window.clip(1), axis=1)
        known = self._whole_day & (rows_before_window > 0)
        then, now = (self._last(x, hours=_ANALOGUE_HOURS) for x in (self._earlier, self._today))
        unlike = np.abs(then - now[:, None]).mean(axis=2)
        relative = unlike / (unlike.mean(axis=1, keepdims=True) + 1e-12)
        return weighted_mean(followed, known * np.exp(-_ANALOGUE_SHARPNESS * relative) + 1e-30)

    def _last(self, days: Floats, *, hours: int) -> Floats:
        return days[..., -self._calendar.steps(hours=hours) :]


def _last_readings(name: str, today: Floats) -> Features:
    return {f"{name} {ago} back": today[:, -ago] for ago in range(_LAST_READINGS, 0, -1)}
