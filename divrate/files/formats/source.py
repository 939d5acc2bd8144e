"""Open a path or a stream, take its checksum, and read it as lines of text."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import IO

from divrate.common.errors import InputError

Source = str | os.PathLike[str] | IO[bytes]

MAX_BYTES = 8 * 2**30
MAX_LINE = 2**20
OPENING_LINES = 1000


@dataclass(frozen=True)
class File:
    """Bytes on disk that can be read more than once, under the name the user knows."""

    path: Path
    name: str
    size: int
    start: bytes
    sha256: "Future[str]"  # taken in the background, while the file is read


@contextmanager
def opened(source: Source) -> Iterator[File]:
    """Yield the source as a `File`. Streams and pipes go through a temporary copy."""
    name = "the input"
    try:
        with ExitStack() as stack:
            if isinstance(source, str) and source == "-":
                name = "standard input"
                if sys.stdin is None or sys.stdin.isatty():
                    raise InputError("Nothing is piped to standard input. Name a file instead.")
                path = _copy(sys.stdin.buffer, name, stack)
            elif isinstance(source, str | os.PathLike):
                path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's fails on "~$name")
                if path.is_dir():
                    raise InputError(f"{path} is a folder. Name a file inside it.")
                if not path.exists():
                    raise InputError(f"There is no file {path}. Check the name and the folder.")
                name = path.name
                if not path.is_file():
                    path = _copy(stack.enter_context(path.open("rb")), name, stack)
            elif hasattr(source, "read"):
                label = getattr(source, "name", None)
                name = Path(label).name if isinstance(label, str) else name
                path = _copy(source, name, stack)
            else:
                raise InputError(
                    f"A {type(source).__name__} is no file. Pass a path or a binary file object; "
                    "sizes that are already in memory go straight to the estimator."
                )
            yield _describe(path, name, stack)
    except OSError as error:
        remedy = "Check its path and permissions, and close it in other programs."
        raise InputError(f"Cannot read {name}: {error.strerror or error}. {remedy}") from error


def _copy(stream: IO[bytes], name: str, stack: ExitStack) -> Path:
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="divrate-"))) / "input"
    if getattr(stream, "closed", False) or hasattr(stream, "encoding"):
        raise InputError(f"Cannot read bytes from {name}. Pass its path, or open it in mode 'rb'.")
    with path.open("wb") as copy:
        while copy.tell() <= MAX_BYTES and (block := stream.read(2**20)):
            copy.write(block)
    return path


def _describe(path: Path, name: str, stack: ExitStack) -> File:
    if not (size := path.stat().st_size):
        raise InputError(f"{name} is empty. Save or export the sizes again.")
    if size > MAX_BYTES:
        raise InputError(f"{name} is past the limit of 8 GiB. Save fewer columns, or a histogram.")
    start = (stream := stack.enter_context(path.open("rb"))).read(4096)
    digest = partial(hashlib.file_digest, stream, lambda: hashlib.sha256(start))
    sha256 = stack.enter_context(ThreadPoolExecutor(1)).submit(lambda: digest().hexdigest())
    return File(path, name, size, start, sha256)


@dataclass(frozen=True)
class Text:
    """The text of a `file`, or of one `sheet` of it with tabs between the cells, at `path`."""

    file: File
    path: Path
    encoding: str | None  # None if unknown; Windows-1252 is then assumed
    sheet: str | None = None
    merged: Sequence[Sequence[int]] = ()  # each merged cell's column, first and last line

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        errors = None if self.encoding else "backslashreplace"
        try:
            with self.path.open(encoding=self.encoding or "cp1252", errors=errors) as stream:
                yield stream
        except UnicodeError:
            fault = f"{self.file.name} is not valid {self.encoding} text"
            raise InputError(f"{fault}. Name its --encoding, or save it as UTF-8.") from None

    def lines(self, stream: IO[str]) -> Iterator[str]:
        """Read lines one by one, without their ends."""
        while line := stream.readline(MAX_LINE + 1):
            if len(line) > MAX_LINE:
                fault = f"{self.file.name} has a line past the limit of {MAX_LINE:,} characters"
                raise InputError(f"{fault}. Save the sizes as a column, one row for each cell.")
            yield line.removesuffix("\n").lstrip("\ufeff")

    @cached_property
    def opening(self) -> list[str]:
        """The lines from which the layout is found; fewer of them if they are very long."""
        lines, size = [], 0
        with self.open() as stream:
            for line in self.lines(stream):
                lines.append(line)
                if len(lines) >= (OPENING_LINES if (size := size + len(line)) < MAX_LINE else 20):
                    break
        return lines
