"""Keep an answer whose output file could not be written."""

import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpu_hdpso.errors import InputError
from gpu_hdpso.resources import cache_folder
from gpu_hdpso.writers.atomic import write_atomically


@contextmanager
def rescuing(path: str, suffix: str, content: Callable[[], bytes]) -> Iterator[None]:
    """If the block fails in any way, the content goes to the first other folder that takes it."""
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{path}: {error!r}"
        name = f"gpu_hdpso-{secrets.token_hex(4)}{suffix}"
        for folder in (os.getcwd, tempfile.gettempdir, cache_folder):
            with suppress(OSError, InputError):
                place = Path(folder(), name)
                write_atomically(place, content())
                break
        else:
            raise InputError(f"{cause}. No other folder could be written either") from None
        raise InputError(f"{cause}. The answer is kept in {place}") from None
