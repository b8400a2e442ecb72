"""Write a file so that it is either whole or as it was."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gpu_hdpso.errors import InputError, naming


def check_writable(path: str | os.PathLike[str], inputs: Iterable[str | int | None] = ()) -> None:
    """Refuse an output that cannot be written or is an input (a path or a file descriptor)."""
    with naming(path):
        target = Path(path).resolve()
        if target.exists():
            if not target.is_file():
                raise InputError("it is a folder or a device, not a file")
            for source in inputs:
                if source is not None and _is_same_file(source, target):
                    raise InputError("it is the input, and will not be overwritten")
            if not os.access(target, os.W_OK):
                raise InputError("it is read-only")
        if not target.parent.is_dir():
            raise InputError("its folder does not exist")
        draft = _draft_of(target)
        draft.touch()
        draft.unlink()


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: str | os.PathLike[str], has_lock: bool = False) -> Iterator[IO[bytes]]:
    """Give a draft that takes the file's place if the block succeeds. The only writer, who
    `has_lock`, always uses the same draft, so that crashes leave no heap of them."""
    with naming(path):
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name}.tmp") if has_lock else _draft_of(target)
        try:
            with open(draft, "wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def _draft_of(target: Path) -> Path:
    """No other thread or machine picks the same name, however alike their targets are."""
    return target.with_name(f".{target.name[:40]}.{os.urandom(8).hex()}.tmp")


def _is_same_file(source: str | int, target: Path) -> bool:
    try:
        return os.path.samestat(os.stat(source), target.stat())
    except OSError:
        return False
