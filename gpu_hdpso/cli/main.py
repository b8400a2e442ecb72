"""The entry point, which picks the command and turns errors into exit statuses."""

import errno
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from gpu_hdpso.errors import BackendUnavailable, InputError

COMMANDS = ("check", "sweep", "report", "reproduce", "doctor")
BAD_INPUT = 2
NO_BACKEND = 3
INTERRUPTED = 130
BROKEN_PIPE = 141
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else "solve"
    try:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="replace")  # a name must not crash an ASCII terminal
        status = import_module(f"gpu_hdpso.cli.{command}").run(words)
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        return _fail("error: out of memory; use fewer cities, particles or runs", BAD_INPUT)
    except BackendUnavailable as error:
        return _fail(f"error: backend unavailable: {error}", NO_BACKEND)
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except OSError as error:
        if not isinstance(error, BrokenPipeError) and error.errno not in NO_ROOM:
            raise
        # What is still buffered would fail again as Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return BROKEN_PIPE
        return _fail(f"error: {error.filename or 'standard output'}: {error.strerror}", BAD_INPUT)


def _fail(message: str, status: int) -> int:
    from gpu_hdpso.writers.escaping import printable

    print(printable(message), file=sys.stderr)
    return status
