"""Write files whole or not at all, and say why if that fails."""

import errno
import os
import secrets
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from divrate.common.errors import InputError

# Matches the hidden files that a process leaves if it is killed while it writes.
TEMPORARY = ".????????????.part"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FILE_IN_PATH = "a part of its path is a file, not a folder. Choose another place."
_REFUSED = (
    "it is open in another program, or you may not write there. Close it, or choose another place."
)
_CAUSES = dict.fromkeys(_NO_ROOM, "there is no room on the disk. Make room, and try again.") | {
    errno.EACCES: _REFUSED,
    errno.EPERM: _REFUSED,
    errno.EBUSY: _REFUSED,
    errno.EROFS: "the disk is read-only. Choose another place.",
    errno.ENOTDIR: _FILE_IN_PATH,
    errno.EEXIST: _FILE_IN_PATH,
    errno.EISDIR: "a folder has that name. Move it, or choose another name.",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one.",
    errno.ENOENT: "no file can be made there. Choose another place.",
}


class WriteError(InputError):
    """A file could not be written. If `disk_full`, it is no use to try others."""

    disk_full = False

    @classmethod
    def of(cls, path: Path | str, error: OSError) -> "WriteError":
        """The operating system's `error` at `path`, as a cause and a remedy."""
        unknown = f"the system refused ({error.strerror or error}). Choose another place."
        refusal = cls(f"Cannot write {path}: {_CAUSES.get(error.errno or 0, unknown)}")
        refusal.disk_full = error.errno in _NO_ROOM
        return refusal


def check_writable(path: Path, *, folder: bool) -> None:
    """Refuse, before any work is done, a place where this `folder` or file cannot be written."""
    try:
        if path.exists() and path.is_dir() != folder:
            kinds = "a folder, but {} is a file" if folder else "a file, but {} is a folder"
            raise InputError(f"--out must be {kinds.format(path)}. Choose another name.")
        places = [path] if folder else []
        nearest = next(place for place in [*places, *path.absolute().parents] if place.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise WriteError.of(path, error) from error


def write_files(contents: Mapping[Path, str | bytes | None]) -> None:
    """Write the files, and delete those whose content is None; after a failure, change nothing.

    The last file is the first to go and the last to appear. So even if the process is killed,
    that file never stands beside a mixture of old and new ones.
    """
    drafts: dict[Path, Path] = {}
    backups: dict[Path, Path] = {}
    created: list[Path] = []
    path = Path()
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder")
            if content is not None:
                drafts[path] = _beside(path)
                _write(drafts[path], content)
        # Windows cannot rename a file that Excel holds open, so that shows before any is lost.
        for path in reversed(list(contents)):
            if not path.exists():
                created.append(path)
            elif len(contents) > 1 or path not in drafts:  # a lone file is replaced in one step
                backups[path] = _beside(path)
                path.replace(backups[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except BaseException as error:  # an interrupt too
        _undo(created, backups)
        if isinstance(error, OSError):
            raise WriteError.of(path, error) from error
        raise
    finally:
        for temporary in [*drafts.values(), *backups.values()]:
            with suppress(OSError):
                temporary.unlink()


def _beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _undo(created: list[Path], backups: dict[Path, Path]) -> None:
    for path in created:
        with suppress(OSError):
            path.unlink()
    for path, backup in reversed(backups.items()):
        with suppress(OSError):
            backup.replace(path)
