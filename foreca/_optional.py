"""Access to the libraries that the package works with, but does not require."""

import sys
from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """Import a module, or raise an ImportError that names the `extra` which installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise ImportError(
            f"this needs {library}, which comes with foreca's '{extra}' extra: "
            f'pip install ".[{extra}]" in the foreca checkout'
        ) from error


def is_instance_of(value: object, module_name: str, *class_names: str) -> bool:
    """Tell whether a value is of one of a module's classes, without importing that module.

    If the module has not been imported, nobody can have made such a value.
    """
    module = sys.modules.get(module_name)
    if module is None:
        return False
    classes = tuple(getattr(module, name, ()) for name in class_names)
    return isinstance(value, classes)
