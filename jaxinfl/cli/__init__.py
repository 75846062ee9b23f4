"""The `jaxinfl` command. Results go to standard output; progress, notes and errors to standard error."""

import logging
import os
import sys
from collections.abc import Sequence

from jaxinfl.cli.parser import make_parser
from jaxinfl.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    log, handler = logging.getLogger("jaxinfl"), logging.StreamHandler(sys.stderr)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        from jaxinfl.cli import commands

        getattr(commands, arguments.run)(arguments)
        sys.stdout.flush()
    except InputError as error:
        log.error("jaxinfl: %s", error)
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        log.error("jaxinfl: %s%s.", f"{error.filename}: " if error.filename else "", error.strerror or error)
        return 2
    except KeyboardInterrupt:
        log.error("jaxinfl: interrupted.")
        return 130
    finally:
        log.removeHandler(handler)
    return 0
