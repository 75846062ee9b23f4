"""The `jaxinfl` command. Results go to standard output; progress, notes and errors to standard error."""

import logging
import os
import signal
import sys
import threading
from _thread import interrupt_main
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from jaxinfl.cli.parser import make_parser
from jaxinfl.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    log, handler = logging.getLogger("jaxinfl"), logging.StreamHandler(sys.stderr)
    log.setLevel(logging.INFO)
    log.addHandler(handler)

    def say(text: object, error: BaseException) -> None:
        log.error("jaxinfl: %s", " ".join([str(text), *getattr(error, "__notes__", [])]))

    try:
        module, function = arguments.run.split(".")
        with _terminate_like_ctrl_c():
            getattr(import_module(f"jaxinfl.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except InputError as error:
        say(error, error)
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say(f"{error.filename}: " * bool(error.filename) + f"{error.strerror or error}.", error)
        return 2
    except KeyboardInterrupt as error:
        say("interrupted.", error)
        return 130
    finally:
        log.removeHandler(handler)
    return 0


@contextmanager
def _terminate_like_ctrl_c() -> Iterator[None]:
    """So that a job which a scheduler stops saves its progress."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before, hook = signal.signal(signal.SIGTERM, signal.default_int_handler), sys.unraisablehook
    repeats = list[threading.Timer]()

    def repeat(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an interrupt that lands in a finaliser, or in JAX's callback of the garbage collector."""
        if lost.exc_type is not KeyboardInterrupt:
            return hook(lost)
        repeats.append(threading.Timer(0.1, interrupt_main, [signal.SIGTERM]))
        repeats[-1].start()

    sys.unraisablehook = repeat
    try:
        yield
    finally:
        for timer in repeats:
            timer.cancel()
        sys.unraisablehook = hook
        signal.signal(signal.SIGTERM, before)
