"""g++, with a cache shared by the test processes."""

import ctypes
import hashlib
import subprocess

from filelock import FileLock

from gpu_hdpso.resources import cache_folder


def build(source, *flags, loader=ctypes.CDLL):
    key = hashlib.sha256(repr((source, flags)).encode()).hexdigest()[:24]
    path = cache_folder() / "simulated" / f"{key}.so"
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            draft = path.with_suffix(".tmp")
            command = [
                "g++",
                "-std=c++17",
                "-shared",
                "-fPIC",
                *flags,
                "-x",
                "c++",
                "-",
                "-o",
                draft,
            ]
            subprocess.run(command, input=source, text=True, check=True)
            draft.rename(path)
    return loader(str(path))
