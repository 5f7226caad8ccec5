"""A result's account of itself: lines and tables, as text or as HTML."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any, NamedTuple

from .text import escape_controls

_MOST_ROWS = 12


class Table(NamedTuple):
    """Ready-made cells, by column, beside the names of the rows."""

    rows: Sequence[object]
    columns: Mapping[str, Sequence[str]]

    def __str__(self) -> str:
        names = ["", *map(escape_controls, self.rows)]
        width = max(map(len, names))
        lines = [name.ljust(width) for name in names]
        for title, cells in self.columns.items():
            column = list(map(escape_controls, [title, *cells]))
            width = max(map(len, column)) + 2
            lines = [line + cell.rjust(width) for line, cell in zip(lines, column, strict=True)]
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        head = "".join(element("th", title) for title in ("", *self.columns))
        body = "".join(
            f"<tr>{element('th', name)}{''.join(element('td', cell) for cell in cells)}</tr>"
            for name, *cells in zip(self.rows, *self.columns.values(), strict=True)
        )
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


class Printable:
    """Prints its `_report`, and shows it in a notebook."""

    def _report(self) -> list[str | Table]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(map(str, self._report()))

    def _repr_html_(self) -> str:
        parts = [
            part.as_html() if isinstance(part, Table) else element("p", part.replace("\n", " "))
            for part in self._report()
            if part
        ]
        # These classes keep MathJax from taking the text between two dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def element(tag: str, text: object) -> str:
    return f"<{tag}>{escape(escape_controls(text))}</{tag}>"


def number_table(rows: Sequence[object], columns: Mapping[str, Any]) -> Table:
    """Numbers to four digits. Of many rows, the first few stand for the rest."""
    shown = len(rows) if len(rows) <= _MOST_ROWS else _MOST_ROWS - 1
    rest = [f"({len(rows) - shown:,} more)"] if shown < len(rows) else []
    cells = {
        title: [f"{x:.4g}" for x in islice(values, shown)] + [""] * len(rest)
        for title, values in columns.items()
    }
    return Table([*islice(rows, shown), *rest], cells)


def row_names(values: Any) -> Sequence[object]:
    """The labels of a pandas vector, or else those that unnamed series get."""
    if hasattr(values, "iloc"):
        return list(values.index)
    return [f"Series {k + 1}" for k in range(len(values))]
