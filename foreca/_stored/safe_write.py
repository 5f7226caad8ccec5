"""Write files so that a failure spoils nothing, and so that each keeps its permissions."""

import errno
import os
import stat
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_ANY_WRITE_PERMISSION = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_OWNER_ONLY = 0o600
_EVERYONE = 0o666  # which the umask then restricts, as for any new file
_STANDARD_STREAMS = (1, 2)  # the descriptors of stdout and stderr


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write each content to its path. No file is replaced until the drafts of all are whole.

    A pipe, a device or an open descriptor such as /dev/stdout is written to as it stands.
    """
    drafts: dict[Path, Path] = {}  # by the file that each is to replace
    streams = []
    try:
        for path, content in contents.items():
            if _find_descriptor(path) is not None or (path.exists() and not path.is_file()):
                streams.append(path)
                continue
            target = path.resolve()
            drafts[target] = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
            try:
                _write_draft(drafts[target], content, target)
            except OSError as error:  # the user knows the path, and not the draft
                raise OSError(error.errno, error.strerror, str(path)) from None

        for path in streams:
            _write_stream(path, contents[path])
        for target, draft in drafts.items():
            draft.replace(target)
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def _write_draft(draft: Path, content: bytes, target: Path) -> None:
    """Write the file that is to replace `target`. At no time can more people read it."""
    existing = target.stat() if target.exists() else None
    # Renaming needs only the folder's permission, and would pass over the file's own. The
    # administrator may write anything, but the mode still says that the file is to be kept.
    if existing is not None and not (
        existing.st_mode & _ANY_WRITE_PERMISSION and os.access(target, os.W_OK)
    ):
        raise OSError(errno.EACCES, "the file is read-only")

    mode = _EVERYONE if existing is None else _OWNER_ONLY
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if existing is not None:
        _copy_permissions(existing, draft)


def _copy_permissions(existing: os.stat_result, draft: Path) -> None:
    """Give a draft the owner, the group and the mode of an existing file, as far as is allowed."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(draft, -1, existing.st_gid)
        with suppress(OSError):
            os.chown(draft, existing.st_uid, -1)
    mode = stat.S_IMODE(existing.st_mode)
    if draft.stat().st_gid != existing.st_gid:  # another group must not gain those rights
        mode &= ~stat.S_IRWXG
    draft.chmod(mode)


def _write_stream(path: Path, content: bytes) -> None:
    """Write to a pipe, a device or an open descriptor, after whatever it has received so far."""
    descriptor = _find_descriptor(path)
    if descriptor is None:
        path.write_bytes(content)
        return
    for stream in (sys.stdout, sys.stderr):
        if stream is not None:
            stream.flush()
    # Opening the path anew would lose the descriptor's position, and the shell's `>>` with it.
    with open(descriptor, "wb", closefd=False) as file:
        file.write(content)


def _find_descriptor(path: Path) -> int | None:
    """Return the open descriptor that a path stands for: /dev/fd/N, or our own stdout or stderr."""
    if not path.exists():
        return None
    if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
        return int(path.name)
    for descriptor in _STANDARD_STREAMS:
        with suppress(OSError):  # it may be closed
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None
