"""Results as CSV, in which a spreadsheet finds nothing to run."""

import re
from typing import Any

from .numbers import is_number


def csv_bytes(frame: Any, with_index: bool) -> bytes:
    safe = frame.rename(index=_as_text, columns=_as_text)
    safe.index = safe.index.set_names(list(map(_as_text, frame.index.names)))
    return str(safe.to_csv(index=with_index, lineterminator="\n")).encode()


def _as_text(label: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking a label for a formula. One that splits at
    semicolons or tabs ignores our quotation marks, so a cell can also begin inside a label."""
    if not isinstance(label, str) or is_number(label):
        return label
    label = re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""", r"\1'", label)
    return f"'{label}" if label.startswith(("\t", "\r")) else label
