"""`Declaration`: what a user has said of the data, through `TimeSeries` or the command's flags."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from .._arguments import check_choice, check_number
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, Wording, describe_option
from .._types import record

Aggregate: TypeAlias = Literal["sum", "mean"]
Absent: TypeAlias = Literal["gap", "zero"]
Axis: TypeAlias = Literal["trial", "time", "series"]
# Of columns, levels of an index, dimensions, variables or channels.
Names: TypeAlias = tuple[Hashable, ...]

AXES: tuple[Axis, ...] = ("trial", "time", "series")  # in the order that is taken by default


@record
class Declaration:
    """The arguments of `TimeSeries`, checked. It describes them.

    For `time` and `trials`, None means that they are to be guessed, and () that there are none.
    """

    time: Names | None = None
    time_format: str | None = None
    id: Names = ()
    value: Names = ()
    trials: Names | None = None
    aggregate: Aggregate | None = None
    absent: Absent = "gap"
    axes: tuple[Axis, ...] | None = None
    names: Names | None = None
    fs: float | None = None
    # Whether the user has wrapped the data, and so wants series back in the form that they had.
    is_wrapped: bool = True

    @classmethod
    def from_arguments(
        cls,
        time: Any = None,
        time_format: object = None,
        id: Any = None,
        value: Any = None,
        trials: Any = None,
        aggregate: object = None,
        absent: object = "gap",
        axes: Any = None,
        names: Any = None,
        fs: object = None,
    ) -> "Declaration":
        """Check each argument by itself. The reader of a container checks that they suit it."""
        if time_format is not None and not isinstance(time_format, str):
            raise TypeError(f"time_format must be text, such as '%d/%m/%Y', not {time_format!r}")
        if isinstance(names, str):
            raise TypeError(f"names must be a list with a name for each series, not {names!r}")
        if aggregate is not None:
            aggregate = check_choice(aggregate, "aggregate", ("sum", "mean"))

        declaration = cls(
            time=_check_names(time, "time"),
            time_format=time_format,
            id=_check_names(id, "id") or (),
            value=_check_names(value, "value") or (),
            trials=_check_names(trials, "trials"),
            aggregate=aggregate,  # type: ignore[arg-type]
            absent=check_choice(absent, "absent", ("gap", "zero")),
            axes=None if axes is None else _check_axes(axes),
            names=None if names is None else _to_tuple(names),
            fs=None if fs is None else check_number(fs, "fs", 0, np.inf, "()"),
        )
        if time_format is not None and declaration.time == ():
            raise wrong_declaration(describe_option("time_format", "needs a time to read"))
        return declaration

    def refuse_roles(self, roles: Sequence[str], container: str, remedy: str) -> None:
        """Raise if any of these arguments was given, since the `container` has no use for it."""
        for role in roles:
            if getattr(self, role) not in (None, (), "gap"):
                message = describe_option(role, f"does not apply to {container}")
                raise wrong_declaration(message, remedy)


UNDECLARED = Declaration(is_wrapped=False)


def wrong_declaration(message: str | Wording, *remedies: str | Remedy) -> ValueError:
    """Return the error for a declaration that does not suit the data."""
    return Diagnostic(Code.WRONG_DECLARATION, message, remedies).as_error()


def _check_names(given: Any, role: str) -> Names | None:
    """Return the names that were given for a role: one, several in a list, or False for none."""
    if given is None:
        return None
    if given is False:
        return ()
    if given is True:
        raise TypeError(f"{role} must be a name or a list of names, not True")

    is_one_name = isinstance(given, str) or not hasattr(given, "__iter__")
    names = (given,) if is_one_name else _to_tuple(given)
    if not names:
        raise ValueError(f"{role} is an empty list: give a name, or leave {role} out")
    return names


def _to_tuple(names: Any) -> Names:
    """Return a list, an array or an index of names as a tuple of Python's own objects."""
    return tuple(names.tolist() if hasattr(names, "tolist") else names)


def _check_axes(given: Any) -> tuple[Axis, ...]:
    """Check the roles of an array's axes."""
    roles = (given,) if isinstance(given, str) else tuple(given)
    axes = tuple(check_choice(role, "each of the axes", AXES) for role in roles)
    if "time" not in axes or len(set(axes)) < len(axes):
        raise ValueError(f"axes must name 'time', and no role twice, but they are {axes}")
    return axes
