"""The command line. Heavy modules are imported inside the commands, so that --help is instant."""

import io
import os
import sys

from divrate.cli.commands import app
from divrate.cli.console import say
from divrate.common.errors import InputError


def main() -> None:
    """Run a command, turning bad input into a message and exit status 2."""
    # A notebook passes on its own backend, which may not be installed here. Ours only write files.
    os.environ["MPLBACKEND"] = "agg"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console lacks some characters
    try:
        app(prog_name="divrate")
    except InputError as error:
        say(f"Error: {error}", "red")
        sys.exit(2)
    except OSError as error:
        say(f"Error: {error}. Check the paths and their permissions.", "red")
        sys.exit(2)
    except MemoryError:
        say("Error: there is not enough memory. Use fewer cells, or a histogram.", "red")
        sys.exit(2)
