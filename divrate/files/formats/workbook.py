"""Choose a sheet of an Excel or OpenDocument workbook, and have it rewritten as text.

calamine fills the whole rectangle around a sheet's values, so one note far from the table can ask
for gigabytes, and a failure to get them ends the process. No size that a file declares foretells
this. So `rewrite` runs in a process of its own, under a cap on the memory that it really takes.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import PIPE, TimeoutExpired

import psutil

from divrate.common.errors import InputError
from divrate.files.formats.source import File, Text
from divrate.files.values import Name, listing, locate, number, quoted

MAX_MEMORY = 800_000_000  # with the 150 MB of the calling process, under 1 GB


@contextmanager
def sheet_as_text(file: File, sheet: Name | None) -> Iterator[Text]:
    """Yield the sheet named, or else the one visible sheet that holds numbers."""
    with tempfile.TemporaryDirectory(prefix="divrate-") as folder:
        names, texts = _rewrite(file, Path(folder), "visible" if sheet is None else "none")
        if sheet is not None and (index := locate(names, sheet, "--sheet", file.name)) is not None:
            _, texts = _rewrite(file, Path(folder), str(index))
        if len(texts) > 1:
            texts = [text for text in texts if _has_numbers(text)]
        if len(texts) != 1:
            fault = f"numbers in {len(texts) or 'none'} of its visible sheets"
            raise InputError(
                f"{file.name} has {fault if sheet is None else f'no sheet {sheet!r}'}. Give "
                f"--sheet one of: {listing(map(quoted, [str(t.sheet) for t in texts] or names))}."
            )
        yield texts[0]


def _has_numbers(text: Text) -> bool:
    with text.open() as lines:
        return any(number(cell.strip()) is not None for line in lines for cell in line.split("\t"))


def _rewrite(file: File, folder: Path, which: str) -> tuple[list[str], list[Text]]:
    """Return the names of all sheets, and the text of those asked for."""
    script = [Path(__file__).with_name("rewrite.py"), file.path, folder, which, str(MAX_MEMORY)]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "RUST_BACKTRACE": "0"}
    with psutil.Popen([sys.executable, "-P", *script], stderr=PIPE, env=env) as process:
        failure = _watch(process)
    if re.search("MemoryError|memory allocation|capacity overflow|Cell limit", failure):
        raise InputError(
            f"{file.name} needs more than the limit of {MAX_MEMORY / 1e6:g} MB for a workbook. If "
            "a stray cell lies far from the table, delete it (Ctrl+End finds it). Or save as CSV."
        )
    if failure:
        raise InputError(
            f"{file.name} cannot be opened as a workbook ({failure.rpartition(': ')[2]}). It may "
            "be damaged, protected by a password, or another kind of archive. Save it again."
        )
    names, merged = json.loads((folder / "contents").read_text())
    return names, [Text(file, folder / i, "utf-8", names[int(i)], merged[i]) for i in merged]


def _watch(process: psutil.Popen) -> str:
    """Wait, and return any failure. Only Linux enforces the cap that the process sets itself."""
    while True:
        with suppress(TimeoutExpired):
            said = process.communicate(timeout=0.01)[1].decode(errors="replace").strip()
            return (said or "it crashed") if process.returncode else ""
        with suppress(psutil.Error):
            family = [process, *(process.children() if os.name == "nt" else ())]  # venv's launcher
            if sum(each.memory_info().rss for each in family) > MAX_MEMORY:
                process.kill()
                return "MemoryError"
