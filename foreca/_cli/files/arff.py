"""Weka's ARFF: declared columns, and then rows with commas."""

import csv
import re

from .cells import Row

_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))\s*(.*)""", re.IGNORECASE)


def is_arff(lines: list[str]) -> bool:
    first = next((line for line in map(str.strip, lines) if line and line[0] != "%"), "")
    return first.lower().startswith("@relation")


def arff_table(lines: list[str]) -> tuple[list[str], list[bool], list[Row]]:
    """The columns' names, which of them are nominal or text, and the rows."""
    names: list[str] = []
    nominal, rows, in_data = [], [], False
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] == "%":
            continue
        if in_data:
            rows.append(Row(number, _cells(line, number, len(names))))
        elif found := _ATTRIBUTE.fullmatch(line):
            names.append(found[1] or found[2] or found[3])
            nominal.append(found[4].lower().startswith(("{", "string")))
            if found[4].lower().startswith("relational"):
                raise ValueError(f"line {number}: relational attributes are not read")
        in_data = in_data or line.lower().startswith("@data")
    if not rows:
        raise ValueError("the ARFF file has no rows after @data")
    return names, nominal, rows


def _cells(line: str, number: int, width: int) -> list[str]:
    if line[0] == "{":
        raise ValueError(f"line {number}: sparse ARFF is not read; save it with every value")
    quote, separator = "'" if "'" in line else '"', "," if "," in line else "\t"
    (cells,) = csv.reader(
        [line], delimiter=separator, quotechar=quote, escapechar="\\", skipinitialspace=True
    )
    if len(cells) != width:
        raise ValueError(f"line {number} has {len(cells)} fields, but {width} are declared")
    return [cell.strip() for cell in cells]
