"""The built-in metrics."""

import numpy as np

from scmbench.base.arrays import Floats, mean_or_nan, ratio_or_nan
from scmbench.contract.hooks import hookimpl
from scmbench.contract.metric import QUANTILE_LEVELS, Metric
from scmbench.registry import Overridable

_WITH_QUANTILES = ("actual", "baseline", "quantile_offsets")


class _LaterMetric(Metric, Overridable):
    pass


def mse(actual: Floats, baseline: Floats) -> float:
    return mean_or_nan((baseline - actual) ** 2)


def mae(actual: Floats, baseline: Floats) -> float:
    return mean_or_nan(np.abs(baseline - actual))


def bias(actual: Floats, baseline: Floats) -> float:
    return mean_or_nan(baseline - actual)


def rrmse(actual: Floats, baseline: Floats) -> float:
    return ratio_or_nan(np.sqrt(mse(actual, baseline)), abs(mean_or_nan(actual)))


def coverage(actual: Floats, baseline: Floats, quantile_offsets: Floats) -> float:
    lower, *_, upper = quantile_offsets.T
    inside = (lower <= actual - baseline) & (actual - baseline <= upper)
    return mean_or_nan(inside[np.isfinite(upper)])


def width(quantile_offsets: Floats) -> float:
    lower, *_, upper = quantile_offsets.T
    return mean_or_nan((upper - lower)[np.isfinite(upper)])


def pinball(actual: Floats, baseline: Floats, quantile_offsets: Floats) -> float:
    levels = np.array(QUANTILE_LEVELS)
    excess = (actual - baseline)[:, None] - quantile_offsets
    losses = np.maximum(levels * excess, (levels - 1) * excess).mean(axis=1)
    return mean_or_nan(losses[np.isfinite(losses)])


def event_mae(event_error: Floats) -> float:
    return mean_or_nan(np.abs(event_error))


def event_coverage(event_error: Floats, event_half_width: Floats) -> float:
    return mean_or_nan((np.abs(event_error) <= event_half_width)[np.isfinite(event_half_width)])


def event_width(event_half_width: Floats) -> float:
    return 2 * mean_or_nan(event_half_width[np.isfinite(event_half_width)])


def gain(gained: Floats, added: Floats) -> float:
    return ratio_or_nan(gained.sum(), added.sum())


def passed_on(gained: Floats, daily_rise: Floats) -> float:
    return 100 * gain(gained, daily_rise)


_METRICS = [
    Metric(
        "mse",
        mse,
        header="MSE",
        meaning="Mean over buildings of the squared error.",
        unit="(kWh per interval)²",
        signed=False,
    ),
    Metric(
        "mae",
        mae,
        header="MAE",
        meaning="Mean absolute error.",
        unit="kWh per interval",
        signed=False,
        shown=False,
    ),
    Metric(
        "bias",
        bias,
        header="Bias",
        meaning="Baseline minus actual. Above 0 overpays.",
        unit="kWh per interval",
        form="+.4f",
    ),
    Metric(
        "rrmse",
        rrmse,
        header="RRMSE",
        meaning="Root mean squared error over the mean load.",
        signed=False,
        shown=False,
    ),
    Metric(
        "coverage",
        coverage,
        header="Coverage",
        meaning="The share of readings inside the 90% interval.",
        signed=False,
        form=".1%",
        inputs=_WITH_QUANTILES,
    ),
    Metric(
        "width",
        width,
        header="Width",
        meaning="The mean width of that interval.",
        unit="kWh",
        signed=False,
        inputs=("quantile_offsets",),
    ),
    Metric(
        "event_mae",
        event_mae,
        header="Event error",
        meaning="Mean absolute error in one building's event total.",
        unit="kWh",
        signed=False,
        inputs=("event_error",),
    ),
    Metric(
        "event_coverage",
        event_coverage,
        header="Event coverage",
        meaning="Coverage, for one building's event totals.",
        signed=False,
        form=".1%",
        inputs=("event_error", "event_half_width"),
    ),
    Metric(
        "event_width",
        event_width,
        header="Event width",
        meaning="Width, for one building's event totals.",
        unit="kWh",
        signed=False,
        inputs=("event_half_width",),
    ),
    Metric(
        "gain",
        gain,
        header="Gain",
        meaning="kWh of baseline gained for each kWh added beforehand.",
        form="z.3f",
        inputs=("gained", "added"),
    ),
    Metric(
        "worst_gain",
        np.max,
        header="Worst gain",
        meaning="kWh of baseline gained for each kWh added, in the hour that pays best.",
        form="z.2f",
        inputs=("worst_gain",),
    ),
    _LaterMetric(
        "pinball",
        pinball,
        header="Pinball",
        meaning="Mean pinball loss of the 5%, 50% and 95% quantiles: the method's own if it gives "
        "them, and else the conformal ones.",
        unit="kWh per interval",
        signed=False,
        inputs=_WITH_QUANTILES,
    ),
    _LaterMetric(
        "passed_on",
        passed_on,
        header="Passed on %",
        meaning="The share of a rise in load on ten earlier like days that reaches the baseline.",
        form="z.0f",
        inputs=("gained", "daily_rise"),
    ),
]


@hookimpl
def scmbench_metrics() -> list[Metric]:
    return _METRICS
