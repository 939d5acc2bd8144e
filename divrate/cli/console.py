"""Messages and progress, which go to standard error."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track
from rich.text import Text

T = TypeVar("T")


def say(message: str, style: str = "", *, stderr: bool = True) -> None:
    """Print text as it is: names from users' files are neither markup nor terminal codes."""
    console = Console(stderr=stderr)
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", message)
    plain = plain.encode(console.encoding, "replace").decode(console.encoding)
    console.print(Text(plain, style), soft_wrap=not console.is_terminal)


def progress(items: Sequence[T], description: str) -> Iterable[T]:
    """Iterate with a progress bar, if there are several items and a terminal to show it."""
    console = Console(stderr=True)
    if len(items) < 2 or not console.is_terminal:
        return items
    return track(items, description, console=console, transient=True)
