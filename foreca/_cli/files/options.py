"""What the user has said about a file."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a thing to be found out."""

    columns: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    na_values: Sequence[str] = ()
    transpose: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
