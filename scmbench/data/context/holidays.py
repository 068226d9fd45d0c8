"""Public holidays, from the `holidays` package."""

import datetime as dt

import pandas as pd

from scmbench.errors import InputError, unknown


def public_holidays(place: str, index: pd.DatetimeIndex) -> frozenset[dt.date]:
    """`place` is COUNTRY or COUNTRY-REGION, in ISO 3166 codes."""
    import holidays

    country, _, region = place.strip().partition("-")
    years = range(index[0].year, index[-1].year + 1)
    for code in (country.upper(), country.title()):
        try:
            regions = holidays.country_holidays(code).subdivisions
            break
        except (NotImplementedError, TypeError, AttributeError):
            continue
    else:
        advice = unknown("country", country.upper(), holidays.list_supported_countries())
        raise InputError(f"--holidays {place!r}: {advice}")
    named = {name.upper(): name for name in regions}
    if region and region.upper() not in named:
        raise InputError(f"--holidays {place!r}: {unknown('region', region.upper(), named)}")
    return frozenset(holidays.country_holidays(code, named.get(region.upper()), years))
