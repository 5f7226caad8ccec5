"""Find the separator of a text table, and split the text into cells."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from .numbers import is_number
from .sheet import CELL_END, LINE_END, Sheet

# Of two that do equally well, the earlier is taken: it is less likely to be part of a value.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_UNAMBIGUOUS_SEPARATORS = ("\t", ";", "|")  # unlike commas and spaces, never part of a number
_SAMPLE_SIZE = 200  # lines, on which the separators are tried
_MAX_LINE_BREAKS_IN_CELL = 5  # with more, a quotation mark is taken to be unclosed

_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?')  # Excel's own way to name it, on the first line
# A line on which one quoted cell ends and the next begins, such as: (kg)","weight
_BETWEEN_TWO_OPEN_CELLS = re.compile(r'[^"]+"[,;\t|]"[^"]*$')
# Where a space belongs: for a tab, and in columns of fixed width before a minus that has taken
# the place of the space, as in 12.5-0.25.
_MISSING_SPACE = re.compile(r"(\.\d+)(?=-\d*\.\d)|\t")


def split_text(text: str) -> Sheet:
    """Split a text table into cells, at the separator that it names or that suits it best."""
    if "\r" in text:
        text = LINE_END.sub("\n", text)
    lines = text.replace(CELL_END, " ").split("\n")

    hint = _SEPARATOR_HINT.fullmatch(lines[0])
    if hint:
        lines[0] = ""  # and not removed, so that the others keep their numbers
        return _split_lines(lines, hint[1])
    return _split_lines(lines, _find_separator(lines))


def _find_separator(lines: list[str]) -> str:
    """Return the separator that splits a sample of the lines best."""
    sample = lines[:: 1 + len(lines) // _SAMPLE_SIZE]
    sample = [line for line in sample if line.strip() and not _is_part_of_row(line)]
    return max(_SEPARATORS, key=lambda separator: _score_separator(sample, separator))


def _is_part_of_row(line: str) -> bool:
    """Tell whether a line has part of a quoted cell that spans lines, and so is no whole row."""
    return line.count('"') % 2 == 1 or bool(_BETWEEN_TWO_OPEN_CELLS.match(line))


class _Score(NamedTuple):
    """How well a separator splits some lines. The earlier fields count for more."""

    works: bool = False  # most lines split alike, and into some numbers
    is_unambiguous: bool = False
    n_alike: int = 0  # so the header counts, which the spaces in "1 Jan 2003,a,19.3" do not split
    leaves_no_commas: bool = False  # in a cell that is no number, such as "2003,a,19.3"
    numeric_share: float = 0


def _score_separator(lines: list[str], separator: str) -> _Score:
    """Return a key by which the best separator is the greatest."""
    try:
        rows = [_split_lines([line], separator).row(0).cells for line in lines]
    except ValueError:
        return _Score()
    if not rows:
        return _Score()

    width, n_alike = Counter(map(len, rows)).most_common(1)[0]
    cells = [cell for row in rows if len(row) == width for cell in row if cell]
    words = [cell for cell in cells if not is_number(cell)]
    numeric_share = (len(cells) - len(words)) / max(len(cells), 1)
    works = width > 1 and 2 * n_alike > len(rows) and numeric_share > 0
    if not works:
        return _Score(numeric_share=numeric_share)

    leaves_commas = separator == " " and 2 * sum("," in word for word in words) > n_alike
    is_unambiguous = separator in _UNAMBIGUOUS_SEPARATORS
    return _Score(works, is_unambiguous, n_alike, not leaves_commas, numeric_share)


def _split_lines(lines: list[str], separator: str) -> Sheet:
    """Split lines at a separator. A run of spaces counts as one."""
    if separator == " ":
        lines = [_MISSING_SPACE.sub(r"\1 ", line).strip() for line in lines]
    elif not any('"' in line for line in lines):
        # Without quotation marks, no cell needs a string of its own.
        texts = [line.replace(separator, CELL_END) for line in lines]
        return Sheet(texts, range(1, len(lines) + 1), separator)
    return _split_with_csv_reader(lines, separator)


def _split_with_csv_reader(lines: list[str], separator: str) -> Sheet:
    """Split lines whose cells may be quoted, and may then span several lines."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    texts = []
    first_lines = []
    first_line = 1  # of the row that is being read
    try:
        for cells in reader:
            if reader.line_num - first_line > _MAX_LINE_BREAKS_IN_CELL:
                n_line_breaks = max(cell.count("\n") for cell in cells)
                if n_line_breaks > _MAX_LINE_BREAKS_IN_CELL:
                    raise csv.Error("a quotation mark is never closed")
            texts.append(CELL_END.join(cells))
            first_lines.append(first_line)
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {first_line}: {error}") from None
    return Sheet(texts, first_lines, separator)
