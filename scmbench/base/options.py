"""The base of every set of options, whether it arrives as flags, TOML or keywords."""

from collections.abc import Mapping
from inspect import isclass
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from scmbench.base.errors import InputError, unknown

T = TypeVar("T")


def _split(value: object) -> object:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | type) else value


Listed = Annotated[tuple[T, ...], BeforeValidator(_split)]
"""A sequence, or its items in one string with commas between."""


class Options(BaseModel):
    """Validated, immutable options. Each field's description is the help of its flag.

    A field may hold a group of options, such as the reader's. Users never see the groups: their
    flags, keywords and config keys are all on one level.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    @classmethod
    def groups(cls) -> dict[str, type["Options"]]:
        return {
            name: kind
            for name, field in cls.model_fields.items()
            if isclass(kind := field.annotation) and issubclass(kind, Options)
        }

    @classmethod
    def flat_fields(cls) -> dict[str, FieldInfo]:
        """Every option by the name that users give it, the groups' included."""
        groups, fields = cls.groups(), dict[str, FieldInfo]()
        for name, field in cls.model_fields.items():
            fields |= groups[name].flat_fields() if name in groups else {name: field}
        return fields

    def flat_values(self) -> dict[str, Any]:
        """The inverse of `parse`."""
        values: dict[str, Any] = {}
        for name, value in self:
            values |= value.flat_values() if isinstance(value, Options) else {name: value}
        return values

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        known, own = cls.flat_fields(), dict(values)
        for name in values:
            if name not in known:
                raise unknown("option", name, known)
        for name, group in cls.groups().items():
            own[name] = group.parse({k: own.pop(k) for k in group.flat_fields() if k in own})
        try:
            return cls(**own)
        except ValidationError as error:
            problem = error.errors()[0]
            advice = problem["msg"].removeprefix("Value error, ")
            if not problem["loc"]:
                raise InputError(advice) from None
            flag = str(problem["loc"][0]).replace("_", "-")
            raise InputError(f"--{flag} {problem['input']!r}: {advice}.") from None
