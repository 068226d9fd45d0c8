"""The base of every set of options, whether it arrives as flags, TOML or keywords."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from scmbench.base.errors import InputError, unknown

T = TypeVar("T")


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | type) else value


Listed = Annotated[tuple[T, ...], BeforeValidator(_split)]
"""A sequence, or its items in one string with commas between."""


class Options(BaseModel):
    """Validated, immutable options. Each field's description is the help of its flag."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        for name in values:
            if name not in cls.model_fields:
                raise unknown("option", name, cls.model_fields)
        try:
            return cls(**values)
        except ValidationError as error:
            problem = error.errors()[0]
            advice = problem["msg"].removeprefix("Value error, ")
            if not problem["loc"]:
                raise InputError(advice) from None
            flag = str(problem["loc"][0]).replace("_", "-")
            raise InputError(f"--{flag} {problem['input']!r}: {advice}.") from None
