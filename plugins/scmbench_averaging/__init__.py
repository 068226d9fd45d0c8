"""Baselines from a building's own earlier days: the paper's two, and what markets use."""

import scmbench
from scmbench_averaging.like_days import MovingAverage
from scmbench_averaging.x_of_y import Rule, XofY


class Mid5of10(XofY):
    """Of 10 like days, the mean of all but the 3 lowest and the 2 highest."""

    name = "mid5of10"
    family = "averaging"
    as_written = False
    workdays = other_days = Rule(5, 10, drop_highest=2)


class Caiso(XofY):
    """A model of CAISO's 10-in-10, with a capped same-day ratio."""

    name = "caiso-10in10"
    workdays, other_days = Rule(10, 10, at_least=5), Rule(4, 4)
    lookback_days = 45
    fill_with_event_days = True
    adjustment, cap = "ratio", 0.2


class Pjm(XofY):
    """A model of PJM's high 4 of 5, with an additive same-day adjustment."""

    name = "pjm-high4of5"
    workdays, other_days = Rule(4, 5), Rule(2, 3)
    lookback_days = 45
    rank_by = "window"
    low_use = 0.25
    saturdays_apart = fill_with_event_days = True
    adjustment = "additive"


class Nyiso(XofY):
    """A model of NYISO's high 5 of 10. Its ratio is optional: set adjustment=ratio."""

    name = "nyiso-high5of10"
    workdays, other_days = Rule(5, 10, at_least=5), Rule(2, 3, at_least=2)
    lookback_days = 30
    rank_by = "window"
    low_use = 0.25
    saturdays_apart = skip_day_before_event = True
    adjustment_hours, cap = (4, 2), 0.2


class Ercot(XofY):
    """A model of ERCOT's middle 8 of 10, with a same-day ratio."""

    name = "ercot-mid8of10"
    workdays = other_days = Rule(8, 10, drop_highest=1)
    adjustment, adjustment_hours = "ratio", (3, 1)


class Elexon(XofY):
    """A model of Elexon's P376. Set adjustment=none to switch off its additive adjustment."""

    name = "elexon-p376"
    workdays, other_days = Rule(10, 10, at_least=5), Rule(2, 4, drop_highest=1)
    lookback_days = 60
    skip_clock_changes = True
    fill_with_unmetered_days = False
    adjustment = "additive"


class WeatherMatch(XofY):
    """The 4 like days in 90 nearest in maximum temperature, with a capped same-day ratio."""

    name = "weather-match"
    workdays = other_days = Rule(4, 90, at_least=4)
    lookback_days = 90
    rank_by = "temperature"
    adjustment, adjustment_hours, cap = "ratio", (4, 2), 0.4


class GbDfs(XofY):
    """A model of Great Britain's Demand Flexibility Service: 10 like days, with no adjustment."""

    name = "gb-dfs"
    workdays, other_days = Rule(10, 10), Rule(4, 4)


class Miso(XofY):
    """A model of MISO's 10-day mean. Its ratio is optional: set adjustment=ratio."""

    name = "miso-10day"
    workdays, other_days = Rule(10, 10), Rule(4, 4)
    cap = 0.2


class Japan(XofY):
    """A model of Japan's high 4 of 5, with an additive same-day adjustment."""

    name = "japan-high4of5"
    workdays, other_days = Rule(4, 5), Rule(2, 3)
    lookback_days = 30
    rank_by = "window"
    low_use, low_use_inclusive = 0.25, True
    adjustment, adjustment_hours = "additive", (5, 2)
    non_negative = True


class Caiso5in10(XofY):
    """A model of CAISO's 5-in-10, with a capped ratio on hours before and after the event."""

    name = "caiso-5in10"
    workdays, other_days = Rule(5, 10), Rule(3, 5)
    other_days_weights = (0.5, 0.3, 0.2)
    rank_by = "window"
    adjustment, adjustment_hours, adjustment_hours_after = "ratio", (4, 2), (2, 4)
    least_ratio, cap = 0.71, 0.4


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    market = [Caiso, Pjm, Nyiso, Ercot, Elexon, WeatherMatch, GbDfs, Miso, Japan, Caiso5in10]
    return [Mid5of10, MovingAverage, *market]
