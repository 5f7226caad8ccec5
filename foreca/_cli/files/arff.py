"""Weka's ARFF: declared columns, and then rows with commas."""

import csv
import re

from .sheet import Row

_ATTRIBUTE = re.compile(r"""@attribute\s+(?:'([^']*)'|"([^"]*)"|([^\s{]+))\s*(.*)""", re.IGNORECASE)


def is_arff(text: str) -> bool:
    return bool(re.match(r"(\s*[%#].*[\r\n])*\s*@relation", text[:100_000], re.IGNORECASE))


def arff_table(text: str) -> tuple[list[str], list[bool], list[Row]]:
    """The columns' names, which of them are nominal or text, and the rows."""
    if re.search(
        r"^@(frequency|equallength|horizon|missing)\b", text, re.MULTILINE | re.IGNORECASE
    ):
        raise ValueError(
            "this is the .tsf layout, with a whole series on each line, which is not read. "
            "Convert it to a table with a column for each series"
        )
    names: list[str] = []
    nominal, rows, in_data = [], [], False
    for number, line in enumerate(map(str.strip, re.split(r"\r*\n|\r", text)), 1):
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
    return cells
