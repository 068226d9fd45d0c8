"""What evaluators of demand response use, beyond the markets' averages."""

import scmbench
from scmbench_practice.comparison_group import ComparisonGroup
from scmbench_practice.linear import Linear
from scmbench_practice.matrix_completion import MatrixCompletion
from scmbench_practice.meter_before import MeterBefore
from scmbench_practice.sdid import SyntheticDid
from scmbench_practice.towt import TimeOfWeekTemperature


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    return [
        TimeOfWeekTemperature,
        MeterBefore,
        ComparisonGroup,
        SyntheticDid,
        Linear,
        MatrixCompletion,
    ]
