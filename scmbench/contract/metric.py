"""The plugin type for scores."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from inspect import signature

from scmbench.base.errors import InputError, unknown

QUANTILE_LEVELS = (0.05, 0.5, 0.95)

FORM = r"^\+?z?\.\d[fge%]$"
POINT_INPUTS = ("actual", "baseline")
_INPUTS = (
    *POINT_INPUTS,
    "quantile_offsets",
    "event_actual",
    "event_error",
    "event_half_width",
    "gained",
    "added",
    "daily_rise",
    "worst_gain",
)


@dataclass(frozen=True)
class Metric:
    """A score for each building. Its mean goes to the leaderboard, the terminal and MLflow."""

    name: str
    """Its column in scores.csv."""
    compute: Callable[..., float]
    """Takes an array for each of `inputs`: by default, `compute(actual, baseline)`."""
    _: KW_ONLY
    header: str = ""
    """Its title in tables. By default, the name."""
    meaning: str = ""
    """A sentence for the page's glossary."""
    unit: str = ""
    """Such as kWh."""
    signed: bool = True
    """Whether it can be below 0. If not, a file of scores with such a value is refused."""
    form: str = ".4f"
    """How it is printed, such as `.2f`, `+.3f` or `.1%`."""
    inputs: tuple[str, ...] = POINT_INPUTS
    """[Which arrays](plugins.md#a-metric) it takes. Where one of them is empty, it has no value."""
    shown: bool = True
    """False keeps it off the page and the terminal. It is still in the CSV files and MLflow."""

    def __post_init__(self) -> None:
        for name in self.inputs:
            if name not in _INPUTS:
                raise unknown(f"input of {self.name}", name, _INPUTS)
        # Arguments that are named after the inputs get the arrays that they name.
        with suppress(TypeError, ValueError):  # It may have no signature.
            if sorted(names := tuple(signature(self.compute).parameters)) == sorted(self.inputs):
                object.__setattr__(self, "inputs", names)
        if not re.fullmatch(FORM, self.form):
            raise InputError(f"{self.name}: write its form as .2f, +.3f, .4g or .1%.")
        if not all(isinstance(text, str) for text in (self.header, self.meaning, self.unit)):
            raise InputError(f"{self.name}: its header, meaning and unit must be text.")
