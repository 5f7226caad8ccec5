"""Describe the public interface of whichever release of foreca is imported."""

import dataclasses
import inspect
import re
import subprocess
import sys

import foreca
import foreca.plot


def describe_parameters(function):
    """Return the name, the kind and the default of each parameter. No default is None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe_class(path, cls):
    """Return the attributes and methods of a class, and its parameters if users construct it."""
    is_constructed = path.endswith(("Control", "ForeCA"))
    names = {path: describe_parameters(cls) if is_constructed else None}
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for name in sorted({*dir(cls), *fields}):
        if name.startswith("_"):
            continue
        member = getattr(cls, name, None)
        is_our_method = inspect.isfunction(member) and member.__module__.startswith("foreca")
        names[f"{path}.{name}"] = describe_parameters(member) if is_our_method else None
    return names


def describe_names():
    """Return every public name by its dotted path, with its parameters if it has any."""
    names = describe_class("foreca.ForeCA", foreca.ForeCA)
    for module in foreca, foreca.em, foreca.plot, foreca.datasets:
        for name in module.__all__:
            path = f"{module.__name__}.{name}"
            value = getattr(module, name)
            if inspect.isclass(value):
                names |= describe_class(path, value)
            else:
                names[path] = describe_parameters(value) if inspect.isfunction(value) else None
    return names


def list_flags():
    """Return the flags that the command's help names."""
    text = subprocess.check_output([sys.executable, "-m", "foreca", "--help"], text=True)
    return sorted(set(re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE)))
