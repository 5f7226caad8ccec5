"""`Form`: the container that a `TimeSeries` wrapped, so that series can go back into its like.

The files in writers/ do that, one for each kind of container.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

from .._types import record
from .declaration import Declaration, Names

Container: TypeAlias = Literal[
    "array", "pandas", "polars", "pyarrow", "DataArray", "Dataset", "Raw", "Epochs", "Evoked"
]
Family: TypeAlias = Literal["array", "table", "field", "recording"]

FAMILIES: dict[Container, Family] = {
    "array": "array",
    "pandas": "table",
    "polars": "table",
    "pyarrow": "table",
    "DataArray": "field",
    "Dataset": "field",
    "Raw": "recording",
    "Epochs": "recording",
    "Evoked": "recording",
}


class Original(NamedTuple):
    """The user's own object. A copy of it, with other values, keeps all that we did not read."""

    container: Any
    names: Sequence[str]  # of the series, in the order in which they were read from it
    places: Any = None  # where the values are in it; its reader and its writer agree on the type


@record
class Form:
    """A kind of container, and what the user has declared of it."""

    container: Container
    declaration: Declaration
    time_column: Hashable | None = None  # of a table; None if its index has the times
    index_levels: Names = ()  # those of a pandas table's keys that are in its index
    trial_keys: Sequence[Hashable] | None = None  # each trial's label, in a table of trials
    of_components: bool = False  # whether it is to hold the scores, and not the series

    # These two are not stored with a fit.
    dtypes: Mapping[Hashable, Any] | None = None  # of a table's keys
    originals: Sequence[Original] = ()  # one, or one for each item of a list

    @property
    def family(self) -> Family:
        """The kind of container, whichever library it is from."""
        return FAMILIES[self.container]

    @property
    def may_lack_zeros(self) -> bool:
        """Whether this is a long table, whose absent rows have been taken for gaps."""
        return bool(self.declaration.id) and self.declaration.absent == "gap"

    def with_other_rows(self, trials: slice = slice(None)) -> "Form":
        """Return the form for other rows than the user's object has, of some of the trials."""
        trial_keys = None if self.trial_keys is None else self.trial_keys[trials]
        return replace(self, trial_keys=trial_keys, originals=())

    def without_rows(self) -> "Form":
        """Return the form without anything that grows with the rows."""
        return replace(self, trial_keys=None, originals=())
