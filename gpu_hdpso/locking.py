"""Take an exclusive lock on an open file, which closing the file or a crash releases."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

LOCKED_BYTE = 1 << 40  # on Windows a lock bars readers too, so it lies past the data
RETRY_SECONDS = 0.05
NO_LOCKS = (
    "its file system has no locks, which keep two writers apart; choose a local disk and copy the "
    "file afterwards, or have the share mounted with locks (flock on Lustre, no nolock on NFS)"
)


def try_lock(descriptor: int) -> bool:
    """Lock the file itself, so that every name for it is covered. False if another has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            os.lseek(descriptor, 0, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
        raise OSError(error.errno, NO_LOCKS) from None
    return True


@contextmanager
def locked(path: os.PathLike[str]) -> Iterator[None]:
    """Wait until no other process or thread is inside."""
    with open(path, "ab") as file:
        while not try_lock(file.fileno()):
            time.sleep(RETRY_SECONDS)
        yield
