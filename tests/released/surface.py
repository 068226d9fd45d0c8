"""The public surface as plain data: names, arguments, members, options, flags and hooks."""

import contextlib
import dataclasses
import inspect
import io
import re

import scmbench
import scmbench.toolkit
from scmbench.cli import COMMANDS, main


def surface():
    names = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (scmbench, scmbench.toolkit)
        for name in module.__all__
    }
    calls, members = {}, {}
    for name, item in names.items():
        if inspect.isfunction(item):
            calls[name] = arguments(item)
        elif inspect.isclass(item) and item.__module__.startswith("scmbench"):
            members[name] = public_members(item)
            for member in ("__init__", "__call__", *members[name]):
                function = inspect.getattr_static(item, member, None)
                function = getattr(function, "__func__", function)
                if inspect.isfunction(function) and not made_by_the_harness(function):
                    calls[f"{name}.{member}"] = arguments(function)
    methods = scmbench.methods().query("plugin == 'scmbench'")
    return {
        "names": sorted(names),
        "members": members,
        "calls": calls,
        "flags": {command: flags(command) for command in COMMANDS},
        "methods": {
            row.method: {"family": row.family, "parameters": sorted(row.parameters)}
            for row in methods.itertuples()
        },
    }


def arguments(function):
    """Each as it is written, such as `out=None`, apart from its type."""
    found = {"positional": [], "other": []}
    for argument in inspect.signature(function).parameters.values():
        kind = "positional" if argument.kind is argument.POSITIONAL_OR_KEYWORD else "other"
        found[kind].append(str(argument.replace(annotation=argument.empty)))
    return found


def made_by_the_harness(function):
    """A constructor that takes private state, as that of `Windows` does, is not public."""
    return any(name.startswith("_") for name in inspect.signature(function).parameters)


def public_members(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*dir(cls), *(field.name for field in fields)} - set(dir(Exception))
    return sorted(name for name in names if not name.startswith("_"))


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    usage = text.getvalue().partition("\n\n")[0]
    return sorted(set(re.findall(r"--[a-z][a-z-]*", usage)))
