"""From a file's bytes to numbered rows of text cells: encodings, separators, workbooks."""

import codecs
import csv
import io
import re
from collections import Counter
from typing import NamedTuple

import pandas as pd

from ..._messages import import_extra, listing, warn
from .numbers import is_number

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_SAMPLE_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


def decoded(raw: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} text ({error})") from None
        guess = _code_page(raw)
        warn(
            f"the file is not UTF-8, and was read as {guess}; if names look wrong, pass --encoding"
        )
        text = raw.decode(guess, errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("this is not a text table, an .xlsx workbook or an .npy array")
    return text


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)  # digits in UTF-16 are half zeros
    if max(even, odd) > len(raw[:2000]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes) -> str:
    """Digits would drown the evidence, so only the words are shown to the detector."""
    words = b" ".join(w for w in re.split(rb"[\s,;\"]+", raw[:100_000]) if not w.isascii())
    detector = import_extra("charset_normalizer", "cli")
    matches = detector.from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0)
    # Western text is mostly ASCII letters; there, the commonest code page is the best bet.
    western = sum(byte > 127 for byte in words) <= len(words) / 2 or len(words) < 4
    if not matches or (western and any("cp1252" in m.could_be_from_charset for m in matches)):
        return "cp1252"
    return str(matches.best().encoding)


def text_rows(text: str) -> tuple[list[Row], str]:
    """The rows, and the separator between their cells."""
    lines = re.split(r"\r*\n|\r", text)
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # Excel's own way to say it
        return _split(["", *lines[1:]], hint[1]), hint[1]
    filled = [line for line in lines if line.strip()]
    sample = filled[:: 1 + len(filled) // _SAMPLE_LINES]
    # Where two separators do equally well, the earlier is less likely to be part of a value.
    separator = max("\t;|, ", key=lambda mark: _fitness(sample, mark))
    return _split(lines, separator), separator


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num - line > 5:
                raise csv.Error("a quotation mark is never closed")
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}") from None
    return rows


def _fitness(lines: list[str], separator: str) -> tuple[bool, bool, float]:
    """Whether most lines split alike and into numbers, and the share of cells that are numbers."""
    try:
        rows = [_split([line], separator)[0].cells for line in lines]
    except ValueError:
        return False, False, 0
    width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
    cells = [cell for row in rows if len(row) == width for cell in row if cell]
    share = sum(map(is_number, cells)) / max(len(cells), 1)
    works = width > 1 and 2 * count > len(rows) and share > 0
    return works, works and separator in "\t;|", share


def workbook_rows(raw: bytes, sheet: str | None, decimal: str) -> list[Row]:
    """`decimal` is the mark in numbers that are stored as text."""
    import_extra("openpyxl", "cli")

    def text(cell: object) -> str:
        return str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell).strip()

    try:
        sheets = pd.read_excel(
            io.BytesIO(raw), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
        )
    except Exception as error:  # a damaged archive can fail in any layer of the reader
        raise ValueError(f"this zip archive is not a readable .xlsx workbook ({error})") from None
    tables = {
        name: [Row(i + 1, list(map(text, row))) for i, row in enumerate(frame.values)]
        for name, frame in sheets.items()
    }
    if sheet is not None:
        if sheet not in tables:
            raise ValueError(f"there is no sheet {sheet!r}; the sheets are {listing(list(tables))}")
        return tables[sheet]
    numeric = [
        name for name, rows in tables.items() if sum(any(map(is_number, r.cells)) for r in rows) > 3
    ]
    if len(numeric) > 1:
        raise ValueError(
            f"several sheets hold numbers ({listing(numeric)}): choose one with --sheet"
        )
    return tables[numeric[0]] if numeric else []
