"""Write results so that a failure spoils nothing, and a spreadsheet runs nothing."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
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


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Each file is written beside its target, and none replaces its target until all are whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
                path.write_bytes(content)
                continue
            target = path.resolve()
            drafts[target] = target.with_name(f".{target.name}.{os.getpid()}.part")
            try:
                drafts[target].write_bytes(content)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()
