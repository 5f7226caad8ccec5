"""Write files so that a failure spoils nothing."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Each file is written beside its target, and none replaces its target until all are whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
                path.write_bytes(content)
                continue
            target = path.resolve()
            drafts[target] = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
            try:
                with drafts[target].open("xb") as draft:
                    draft.write(content)
                    draft.flush()
                    os.fsync(draft.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
            if target.exists():
                shutil.copymode(target, drafts[target])
        for target, whole in drafts.items():
            whole.replace(target)
    finally:
        for left in drafts.values():
            if left.exists():
                left.unlink()
