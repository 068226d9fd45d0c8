"""The clock, calendar and weather that simulated buildings share."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

ZONE = "Australia/Sydney"
_LATITUDE, _LONGITUDE = np.radians(-33.9), 151.2


@dataclass(frozen=True)
class Surroundings:
    """A Sydney-like place. Every array has a value per interval, taken at its middle."""

    index: pd.DatetimeIndex
    holidays: frozenset[dt.date]
    step: float
    """Hours in an interval."""
    day: NDArray[np.int64]
    """Local days since the start."""
    hour: Array
    """By the wall clock, which people follow and the sun does not."""
    weekend: NDArray[np.bool_]
    holiday: NDArray[np.bool_]
    sun: Array
    """Unit vector to the sun: east, north and up."""
    clearness: Array
    """Share of clear-sky irradiance that the clouds let through."""
    temperature: Array
    humidity: Array

    @property
    def days(self) -> int:
        return int(self.day[-1]) + 1

    @cached_property
    def irradiance(self) -> Array:
        """Global horizontal, kW per square metre."""
        return np.asarray(1.05 * np.maximum(self.sun[2], 0) ** 1.15 * self.clearness)

    def wander(self, rng: np.random.Generator, hours: float) -> Array:
        """Standard normal noise that forgets its past in about `hours`."""
        return _wander(rng, len(self.index), hours / self.step)

    def felt_temperature(self, hours: float) -> Array:
        """Outdoor temperature as it comes through walls with this time constant."""
        mean = self.temperature.mean()
        return np.asarray(mean + smooth(self.temperature - mean, np.exp(-self.step / hours)))


def surroundings(rng: np.random.Generator, start: str, days: int, minutes: int) -> Surroundings:
    first = pd.Timestamp(start)
    index = pd.date_range(
        first, first + pd.Timedelta(days=days), freq=f"{minutes}min", tz=ZONE, inclusive="left"
    ).rename("timestamp")
    middle = index + pd.Timedelta(minutes=minutes / 2)
    local, utc = middle.tz_localize(None), middle.tz_convert("UTC")
    holidays = frozenset(
        date
        for year in range(local[0].year, local[-1].year + 1)
        for date in _holidays(year)
        if local[0].date() <= date <= local[-1].date()
    )

    def wander(hours: float) -> Array:
        return _wander(rng, len(index), hours * 60 / minutes)

    summer = np.cos(2 * np.pi * (local.day_of_year.to_numpy() - 20) / 365.25)
    solar_hour = utc.hour.to_numpy() + utc.minute.to_numpy() / 60 + _LONGITUDE / 15
    cover = wander(30)
    clearness = 0.15 + 0.85 / (1 + np.exp(1.8 * cover + 0.7 * wander(1.5) - 1.4))
    swing = (1.8 + 3.2 / (1 + np.exp(cover))) * np.cos(2 * np.pi * (solar_hour - 14.5) / 24)
    fronts = smooth(wander(60), np.exp(-minutes / 180))
    return Surroundings(
        index=index,
        holidays=holidays,
        step=minutes / 60,
        day=(local - first).days.to_numpy(np.int64),
        hour=local.hour.to_numpy() + local.minute.to_numpy() / 60,
        weekend=local.day_of_week.to_numpy() >= 5,
        holiday=local.normalize().isin(pd.DatetimeIndex(sorted(holidays))),
        sun=_sun(utc.day_of_year.to_numpy(), solar_hour),
        clearness=clearness,
        temperature=18 + 5.5 * summer + 1.2 * swing + 2.8 * fronts,
        humidity=np.clip(68 - 4 * swing + 8 * cover + 4 * wander(6), 15, 100),
    )


def smooth(values: Array, keep: float) -> Array:
    """`y[t] = keep * y[t-1] + (1 - keep) * values[t]`, from zero."""
    # A doubling scan: scipy.signal would take longer to import than the demo takes to make.
    result, lag = (1 - keep) * values, 1
    while lag < len(result) and keep > 1e-9:
        result[lag:] += keep * result[:-lag]
        keep, lag = keep * keep, 2 * lag
    return result


def _wander(rng: np.random.Generator, length: int, memory: float) -> Array:
    keep = np.exp(-1 / memory)
    shocks = rng.standard_normal(length)
    shocks[0] /= np.sqrt(1 - keep**2)  # Start in the steady state.
    return np.asarray(smooth(shocks, keep) * np.sqrt((1 + keep) / (1 - keep)))


def _sun(day_of_year: NDArray[np.int32], solar_hour: Array) -> Array:
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (day_of_year + 10) / 365.25)
    angle = 2 * np.pi * (solar_hour - 12) / 24
    meridian, pole = np.cos(declination) * np.cos(angle), np.sin(declination)
    return np.array(
        [
            -np.cos(declination) * np.sin(angle),
            pole * np.cos(_LATITUDE) - meridian * np.sin(_LATITUDE),
            pole * np.sin(_LATITUDE) + meridian * np.cos(_LATITUDE),
        ]
    )


def _holidays(year: int) -> list[dt.date]:
    from holidays import country_holidays

    return list(country_holidays("AU", subdiv="NSW", years=year))
