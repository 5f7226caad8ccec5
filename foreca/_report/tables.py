"""The parts of a printout, and how they become text or HTML."""

from collections.abc import Container, Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from .diagnostics import Diagnostic
from .text import escape_controls

_MAX_ROWS = 12  # of a `number_table`
_COLUMN_GAP = "  "


class Table(NamedTuple):
    """The names of some rows, and for each column's title its cells, already formatted."""

    rows: Sequence[object]
    columns: Mapping[str, Sequence[str]]
    text_columns: Container[str] = ()  # the titles of those that are aligned to the left
    corner: str = ""  # the title of the names of the rows

    def __str__(self) -> str:
        names = [self.corner, *map(escape_controls, self.rows)]
        width = max(map(len, names))
        lines = [name.ljust(width) for name in names]
        for title, cells in self.columns.items():
            column = [escape_controls(cell) for cell in (title, *cells)]
            width = max(map(len, column))
            align = str.ljust if title in self.text_columns else str.rjust
            lines = [
                line + _COLUMN_GAP + align(cell, width)
                for line, cell in zip(lines, column, strict=True)
            ]
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        """Return the table as an HTML element."""

        def cell_of(tag: str, title: str, text: str) -> str:
            style = ' style="text-align: left; white-space: normal"'
            return html_element(tag, text, style if title in self.text_columns else "")

        head = html_element("th", self.corner, ' style="text-align: left"' if self.corner else "")
        head += "".join(cell_of("th", title, title) for title in self.columns)
        body = ""
        for row, name in enumerate(self.rows):
            data = "".join(
                cell_of("td", title, cells[row]) for title, cells in self.columns.items()
            )
            body += f"<tr>{html_element('th', name)}{data}</tr>"
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


Part: TypeAlias = str | Table | Diagnostic


class Printable:
    """A result that prints, and shows in a notebook. printouts/ has what each kind says."""

    def _printout(self) -> list[Part]:
        """Return the parts of this result's printout."""
        from .printouts import make_printout

        return make_printout(self)

    def __repr__(self) -> str:
        return "\n".join(map(part_as_text, self._printout()))

    def _repr_html_(self) -> str:
        content = "".join(part_as_html(part) for part in self._printout() if part)
        # These classes keep MathJax from taking the text between two dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def part_as_text(part: Part, given_flags: Container[str] | None = None) -> str:
    """Return a part as text. With `given_flags`, a finding is worded for the command."""
    return part.as_lines(given_flags) if isinstance(part, Diagnostic) else str(part)


def part_as_html(part: Part, given_flags: Container[str] | None = None) -> str:
    """Return a part as an HTML table or paragraph."""
    if isinstance(part, Table):
        return part.as_html()
    return html_element("p", part_as_text(part, given_flags).replace("\n", " "))


def html_element(tag: str, text: object, attributes: str = "") -> str:
    """Wrap text in an HTML element, in which it stays text."""
    return f"<{tag}{attributes}>{escape(escape_controls(text))}</{tag}>"


def format_cells(values: Iterable[Any], spec: str) -> list[str]:
    """Format the numbers of a column, such as with the spec ".2f"."""
    return [format(value, spec) for value in values]


def number_table(rows: Sequence[object], columns: Mapping[str, Iterable[Any]]) -> Table:
    """Tabulate numbers to four digits. Of many rows, the first few stand for the rest."""
    n_shown = len(rows) if len(rows) <= _MAX_ROWS else _MAX_ROWS - 1
    names = list(islice(rows, n_shown))
    cells = {
        title: format_cells(islice(values, n_shown), ".4g") for title, values in columns.items()
    }
    if n_shown < len(rows):
        names.append(f"({len(rows) - n_shown:,} more)")
        for column in cells.values():
            column.append("")
    return Table(names, cells)


def row_names(values: Any) -> Sequence[object]:
    """Return the labels of a pandas vector, or else the names that unnamed series get."""
    if hasattr(values, "iloc"):
        return list(values.index)
    return [f"Series {k + 1}" for k in range(len(values))]
