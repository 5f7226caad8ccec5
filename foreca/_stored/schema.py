"""`Schema`: how one class is turned into a dict with fixed keys, and back."""

from collections.abc import Callable
from typing import Any, TypeAlias

from .._optional import is_instance_of

State: TypeAlias = dict[str, Any]


class Schema:
    """The keys under which the attributes of a dataclass or a named tuple are stored.

    `public` are attributes that users see, and that therefore keep their names: each is its own
    key. `private` gives the attribute that each other key stands for, as ``key="attribute"``. So a
    private attribute can be renamed here, and the key stays. A key that an older state lacks gets
    the attribute's default.
    """

    def __init__(self, cls: Callable[..., Any], *public: str, **private: str) -> None:
        self.cls = cls
        self.attributes = {name: name for name in public} | private

    def get_state(self, value: Any) -> State | None:
        """Return the stored attributes of a value under their keys; None for None."""
        if value is None:
            return None
        return {key: getattr(value, attribute) for key, attribute in self.attributes.items()}

    def restore(self, state: State | None, **others: Any) -> Any:
        """Return the value of a state, with `others` for the attributes that are not stored."""
        if state is None:
            return None
        stored = {self.attributes[key]: value for key, value in state.items()}
        return self.cls(**stored, **others)


def encode_pandas(value: Any) -> Any:
    """Split a pandas object into its array and its labels, which pickle more stably."""
    if is_instance_of(value, "pandas", "Series", "DataFrame"):
        return {"values": value.to_numpy(), "axes": list(value.axes)}
    return value


def decode_pandas(value: Any) -> Any:
    """Undo `encode_pandas`. No attribute of a public result is a dict itself."""
    if not isinstance(value, dict):
        return value
    import pandas as pd

    if len(value["axes"]) == 1:
        return pd.Series(value["values"], *value["axes"])
    return pd.DataFrame(value["values"], *value["axes"])
