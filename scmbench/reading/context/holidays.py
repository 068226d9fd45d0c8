"""The days off: a country's weekend and public holidays, or the user's own list."""

import datetime as dt
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError, unknown
from scmbench.contract.calendar import WEEKEND
from scmbench.reading.context.companions import read_each
from scmbench.reading.layouts.check import check_times
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.layouts.times import read_times
from scmbench.reading.options import ReadOptions
from scmbench.reading.proposing.timing import propose_time
from scmbench.reading.tables.dates import is_date
from scmbench.reading.tables.header import Header
from scmbench.reading.tables.table import Rows, Table

_USUAL_REGIONS = {"GB": "ENG", "UK": "ENG"}
"""With no region, the library gives only the days that all of Britain shares."""
_MARKET_HOLIDAYS = re.compile(r"^(New Year's|Memorial|Independence|Labor|Thanksgiving|Christmas)")
"""The six that North America's electricity markets keep, after NERC."""
_SUNDAY = 6


class DaysOff(NamedTuple):
    holidays: frozenset[dt.date]
    weekend: tuple[int, ...] = WEEKEND

    def note(self, index: pd.DatetimeIndex) -> str:
        days = sorted(day for day in self.holidays if index[0].date() <= day <= index[-1].date())
        weekend = " and ".join(f"{dt.date(2024, 1, 1 + day):%A}" for day in self.weekend)
        return f"Holidays: {', '.join(map(str, days)) or 'none in the data'}. Weekend: {weekend}."


def days_off(given: str, index: pd.DatetimeIndex, options: ReadOptions) -> DaysOff:
    """`given` lists places, files and dates, with commas between. A place sets the weekend."""
    is_file = os.path.isfile(given)  # noqa: PTH113 (Path raises on a long list of dates)
    parts = [given] if is_file else [part.strip() for part in given.split(",")]
    holidays: set[dt.date] = set()
    weekend: tuple[int, ...] = WEEKEND
    for part in filter(None, parts):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", part) and is_date(part):
            holidays.add(dt.date.fromisoformat(part))
        elif re.search(r"[./\\]", part) or Path(part).is_file():
            holidays.update(*read_each(part, "holidays", options, _dates, _header_of_dates))
        else:
            public = public_days_off(part, range(index[0].year, index[-1].year + 1))
            holidays, weekend = holidays | public.holidays, public.weekend
    return DaysOff(frozenset(holidays), weekend)


def _header_of_dates(rows: Rows) -> Header | None:
    first = next((i for i, row in enumerate(rows) if any(map(is_date, row))), None)
    return None if first is None else Header([], [], first)


def _dates(layout: Layout, table: Table) -> list[dt.date]:
    propose_time(layout, table)
    check_times(layout, table)
    if layout.having("end"):
        raise InputError(f"{table.name}: list each holiday as one date, a row each.")
    days = read_times(layout, table).wall.astype("datetime64[s]").astype("datetime64[D]")
    return list(np.unique(days).tolist())


def public_days_off(place: str, years: range) -> DaysOff:
    """`place` is COUNTRY or COUNTRY-REGION, in ISO 3166 codes."""
    import holidays

    country, _, region = place.partition("-")
    for code in (country.upper(), country.title()):
        try:
            nation = holidays.country_holidays(code)
            break
        except (NotImplementedError, TypeError, AttributeError):
            continue
    else:
        advice = unknown("country", country.upper(), holidays.list_supported_countries())
        raise InputError(f"--holidays {place!r}: {advice} A file or dates will do, too.")
    named = {name.upper(): name for name in nation.subdivisions}
    region = region.upper() or _USUAL_REGIONS.get(nation.country, "")
    if region and region not in named:
        raise InputError(f"--holidays {place!r}: {unknown('region', region, named)}")
    if nation.country == "US":
        federal = holidays.country_holidays("US", years=years, observed=False, language="en_US")
        kept = (day for day, name in federal.items() if _MARKET_HOLIDAYS.match(name))
        # One on a Sunday is kept on the Monday. One on a Saturday stays.
        return DaysOff(frozenset(day + dt.timedelta(day.weekday() == _SUNDAY) for day in kept))
    public = holidays.country_holidays(code, named.get(region), years)
    return DaysOff(frozenset(public), tuple(sorted(public.weekend)))
