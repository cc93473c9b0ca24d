"""Replace a file in one step, and keep who may read it."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from secrets import token_hex
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

# Where Linux keeps a file's access control list.
_ACL = "system.posix_acl_access"


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a draft that becomes `path` once it is whole. A pipe or a device is opened as it is."""
    old = os.stat(path) if os.path.exists(path) else None
    if old and not stat.S_ISREG(old.st_mode):
        with open(path, "wb") as file:
            yield file
        return
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {os.fspath(path)!r}: its folder does not exist.")
    draft = target.with_name(f".skvine-{token_hex(8)}")
    try:
        # Whoever opens the draft keeps it open, so it must be private from the start.
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if old else 0o666)) as file:
            yield file
            file.flush()
            if old and os.name == "posix":
                _copy_access(target, old, file.fileno())
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(source: Path, old: os.stat_result, draft: int) -> None:
    """Give the draft the old file's owner, group and rights, as far as this user may."""
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError):
            os.fchown(draft, owner, group)
    mode, same_group = stat.S_IMODE(old.st_mode), os.fstat(draft).st_gid == old.st_gid
    if not same_group:
        # The rights were meant for another group: this one gets no more than everyone has.
        mode &= ~stat.S_IRWXG | mode << 3
    if hasattr(os, "setxattr"):
        with suppress(OSError):  # the draft may have inherited its folder's list
            os.removexattr(draft, _ACL)
        with suppress(OSError):
            if same_group:
                os.setxattr(draft, _ACL, os.getxattr(source, _ACL))
    os.fchmod(draft, mode)
