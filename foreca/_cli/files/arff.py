"""Read Weka's ARFF format, which declares its columns and then lists rows with commas.

`scipy.io.arff` does not serve. It fails on string attributes, on dates without a format, on names
in double quotation marks, on categories that are not ASCII, and on gaps that are written as NA.
"""

import csv
import re

from .sheet import LINE_END, Row

_MAX_PREAMBLE = 100_000  # characters, within which @relation is looked for

# Any number of comment lines, and then @relation.
_START = re.compile(r"(\s*[%#].*[\r\n])*\s*@relation", re.IGNORECASE)
# The declarations that only the .tsf format has, which otherwise begins like ARFF.
_TSF_DECLARATION = re.compile(
    r"^@(frequency|equallength|horizon|missing)\b", re.MULTILINE | re.IGNORECASE
)
_ATTRIBUTE = re.compile(
    r"""
    @attribute \s+
    (?: '([^']*)' | "([^"]*)" | ([^\s{]+) )    # the name, in either quotation marks or in none
    \s* (?P<type>.*)                           # such as numeric, string or {yes,no}
    """,
    re.IGNORECASE | re.VERBOSE,
)


def is_arff(text: str) -> bool:
    """Tell whether a text begins as an ARFF file does."""
    return bool(_START.match(text[:_MAX_PREAMBLE]))


def parse_arff(text: str) -> tuple[list[str], list[bool], list[Row]]:
    """Return the columns' names, whether each is declared as nominal or text, and the rows."""
    if _TSF_DECLARATION.search(text):
        raise ValueError(
            "this is the .tsf layout, with a whole series on each line, which is not read. "
            "Convert it to a table with a column for each series"
        )
    names: list[str] = []
    is_nominal = []
    rows = []
    in_data = False
    for line_number, line in enumerate(map(str.strip, LINE_END.split(text)), 1):
        if not line or line.startswith("%"):
            continue
        if in_data:
            rows.append(Row(line_number, _split_row(line, line_number, len(names))))
            continue

        attribute = _ATTRIBUTE.fullmatch(line)
        if attribute:
            declared_type = attribute["type"].lower()
            if declared_type.startswith("relational"):
                raise ValueError(f"line {line_number}: relational attributes are not read")
            names.append(attribute[1] or attribute[2] or attribute[3])
            is_nominal.append(declared_type.startswith(("{", "string")))
        in_data = line.lower().startswith("@data")

    if not rows:
        raise ValueError("the ARFF file has no rows after @data")
    return names, is_nominal, rows


def _split_row(line: str, line_number: int, width: int) -> list[str]:
    """Split a line of data into its cells, of which there must be `width`."""
    if line.startswith("{"):
        raise ValueError(f"line {line_number}: sparse ARFF is not read; save it with every value")
    quote = "'" if "'" in line else '"'
    separator = "," if "," in line else "\t"
    (cells,) = csv.reader(
        [line], delimiter=separator, quotechar=quote, escapechar="\\", skipinitialspace=True
    )
    if len(cells) != width:
        raise ValueError(f"line {line_number} has {len(cells)} fields, but {width} are declared")
    return cells
