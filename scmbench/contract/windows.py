"""What a method sees when it predicts."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scmbench.base.arrays import Bools, Floats, Ints, read_only
from scmbench.contract.calendar import Calendar
from scmbench.contract.inflation import Inflation

_STREAMING_GAIN = 16  # rows that can be summed in order in the time that picking one out takes


@dataclass(frozen=True, eq=False)
class Scene:
    """One building and its surroundings: the private state of `Training` and `Windows`."""

    building: str
    load: Floats
    observed: Bools
    donors: tuple[Floats, ...]
    """Each donor's load. They are apart, as a view of one table would lead to the building's."""
    donor_columns: Ints
    donor_ids: tuple[str, ...]
    weather: Floats
    weather_names: tuple[str, ...]
    calendar: Calendar
    event_days: Bools

    def __deepcopy__(self, memo: object) -> Scene:
        return self

    def until(self, row: int) -> Scene:
        """The scene with no trace of the building's load from `row` on."""
        load = read_only(self.load[:row].copy())
        return replace(self, load=load, observed=read_only(self.observed[:row].copy()))

    def actual(self, rows: Ints) -> Floats:
        """The building's readings, with NaN for gaps: a filled value is never truth."""
        return np.where(self.observed[rows], self.load[rows], np.nan)


@dataclass(frozen=True, eq=False)
class Windows:
    """A batch of equally long windows, in time order, for one building.

    Each window is its own problem. The building's load is known before its start; donors and
    weather are known through its end. Methods named `*_at` take row numbers in an array whose
    first axis is the window, and refuse rows that are not known yet.
    """

    _scene: Scene = field(repr=False)
    starts: Ints
    """The first row of each window."""
    steps: int
    """The length of each window."""
    notice: int = 0
    """How many leading steps lie between the notice and the event. They are not scored."""
    _inflation: Inflation | None = None
    _consulted: set[str] = field(default_factory=set, repr=False)
    """Which of `donors` and `weather` the method has asked for."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Ints | Bools) -> Windows:
        """Some of the windows."""
        return replace(self, starts=read_only(self.starts[which]))

    @property
    def shape(self) -> tuple[int, int]:
        """(windows, steps), the shape of a prediction."""
        return len(self.starts), self.steps

    @cached_property
    def rows(self) -> Ints:
        """(windows, steps): the row number of every step."""
        return read_only(self.starts[:, None] + np.arange(self.steps))

    @property
    def calendar(self) -> Calendar:
        """The calendar of all rows. Index its arrays with `rows`."""
        return self._scene.calendar

    @property
    def event_days(self) -> Bools:
        """For each day of the calendar, whether the building had a real event."""
        return self._scene.event_days

    def history(self, n: int, *, filled: bool = True) -> Floats:
        """(windows, n): the building's last n readings before each window, oldest first.

        Gaps are filled from the past, or are NaN if `filled` is false. So are rows before the
        data begins.
        """
        starts = self.starts
        if filled and not self._inflation and len(starts) and starts[0] >= n:
            view = sliding_window_view(self._scene.load, n)
            if (np.diff(starts) == 1).all():
                return view[starts[0] - n : starts[-1] - n + 1]
            return read_only(view[starts - n])
        return self.load_at(starts[:, None] + np.arange(-n, 0), filled=filled)

    def load_at(self, rows: Ints, *, filled: bool = True) -> Floats:
        """The building's load at rows before each window, treated as in `history`."""
        inside = self._known(rows, 0, "The building's load is known only before each window")
        load = self._scene.load[inside]
        if self._inflation:
            back = np.minimum(self.starts + self.notice - rows.T, self._raised.shape[1] - 1)
            raised = self._raised[np.arange(len(self)), back].T
            load = load + self._inflation.share * np.abs(load) * raised
        if not filled:
            load = np.where(self._scene.observed[inside] & (rows >= 0), load, np.nan)
        return read_only(load)

    @cached_property
    def donors(self) -> Floats:
        """(windows, steps, donors): the donors' load inside the windows."""
        return self.donors_at(self.rows)

    def donors_at(self, rows: Ints, which: Ints | None = None, lags: Ints | None = None) -> Floats:
        """The donors' load at `rows`, on a new last axis.

        `which` picks donors by their place in `Training.donor_ids`. `lags`, one for each donor
        picked, reads each that many rows earlier.
        """
        rows = self._known(rows, self.steps, "Donors are known only through each window's end")
        self._consulted.add("donors")
        donors = self._scene.donors
        if which is not None:
            donors = tuple(donors[place] for place in np.arange(len(donors))[which])
        load = np.empty((len(donors), *rows.shape))
        for out, donor, lag in zip(load, donors, _lags(lags, len(donors)), strict=True):
            donor.take(rows - lag, out=out, mode="clip")
        return read_only(np.moveaxis(load, 0, -1))

    def combine_donors(
        self, weights: Floats, rows: Ints | None = None, lags: Ints | None = None
    ) -> Floats:
        """`donors_at(rows, lags=lags) @ weights`, but faster. `rows` defaults to the windows'."""
        rows = self.rows if rows is None else rows
        rows = self._known(rows, self.steps, "Donors are known only through each window's end")
        self._consulted.add("donors")
        donors = self._scene.donors
        lags, weights = _lags(lags, len(donors)), np.broadcast_to(weights, len(donors))
        terms = zip(weights.tolist(), donors, lags.tolist(), strict=True)
        dense = rows.size and np.ptp(rows) < _STREAMING_GAIN * rows.size
        if not dense or (lags > rows.min()).any():
            picked = (weight * donor.take(rows - lag, mode="clip") for weight, donor, lag in terms)
            return sum(picked, np.zeros(rows.shape))
        from scipy.linalg.blas import daxpy  # total += weight * donor, with no temporary

        first, stop = int(rows.min()), int(rows.max()) + 1
        total = np.zeros(stop - first)
        for weight, donor, lag in terms:
            total = daxpy(donor[first - lag : stop - lag], total, a=weight)
        return total[rows - first]

    @property
    def weather(self) -> Floats:
        """(windows, steps, variables), in the order of `Training.weather_names`."""
        return self.weather_at(self.rows)

    def weather_at(self, rows: Ints) -> Floats:
        """The weather at `rows`, on a new last axis."""
        rows = self._known(rows, self.steps, "Weather is known only through each window's end")
        self._consulted.add("weather")
        return read_only(self._scene.weather[rows])

    @cached_property
    def _raised(self) -> Bools:
        assert self._inflation
        starts, steps = self.starts + self.notice, self.steps - self.notice
        return self._inflation.raised(self.calendar, self.event_days, starts, steps)

    def _known(self, rows: Ints, ahead: int, rule: str) -> Ints:
        if rows.shape[:1] != self.starts.shape:
            raise ValueError(f"rows has shape {rows.shape}; its first axis must be {len(self)}.")
        if (self.starts + ahead <= rows.T).any():
            raise ValueError(f"{rule}. Ask for earlier rows.")
        return np.maximum(rows, 0)


def _lags(lags: Ints | None, donors: int) -> Ints:
    if lags is None:
        return np.zeros(donors, dtype=int)
    if (lags < 0).any():
        raise ValueError("A negative lag would read the future. Use lags of 0 or more.")
    return lags
