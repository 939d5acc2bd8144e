"""The command line. Heavy modules are imported inside the commands, so that --help is instant."""

import io
import os
import sys

from divrate.cli.commands import UsageError, app, usage_message
from divrate.cli.console import say
from divrate.common.errors import InputError
from divrate.common.storage import WriteError


def main() -> None:
    """Run a command, turning bad input into a message and exit status 2."""
    # A notebook passes on its own backend, which may not be installed here. Ours only write files.
    os.environ["MPLBACKEND"] = "agg"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console lacks some characters
    try:
        sys.exit(app(prog_name="divrate", standalone_mode=False) or 0)
    except InputError as error:
        message = str(error)
    except UsageError as error:
        message = usage_message(error)
    except OSError as error:  # the reader and the writer explain their own
        message = str(WriteError.of("the output", error))
        if error.filename:
            message = f"Cannot open {error.filename}. Check the path and its permissions."
    except MemoryError:
        message = "There is not enough memory. Use fewer --jobs, fewer cells, or a histogram."
    say(f"Error: {message}", "red")
    sys.exit(2)
