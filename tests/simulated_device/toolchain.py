"""g++, with a cache shared by the test processes."""

import ctypes
import hashlib
import subprocess

from numpy._core._multiarray_umath import __cpu_features__

from gpu_hdpso.locking import locked
from gpu_hdpso.resources import cache_folder


def processor_flags():
    """Named outright, unlike -march=native, so that they can be part of the cache's key."""
    return ("-mavx2", "-mbmi2", "-mpopcnt") if __cpu_features__.get("AVX2") else ()


def build(source, *flags, include=None, depends="", loader=ctypes.CDLL):
    """`depends` is the text of what the source takes from the folder `include`."""
    key = hashlib.sha256(repr((source, flags, depends)).encode()).hexdigest()[:24]
    path = cache_folder() / "simulated" / f"{key}.so"
    path.parent.mkdir(parents=True, exist_ok=True)
    with locked(path.with_suffix(".lock")):
        if not path.exists():
            draft = path.with_suffix(".tmp")
            command = ["g++", "-shared", "-fPIC", *flags, *(["-I", include] if include else [])]
            command += ["-x", "c++", "-", "-o", draft]
            subprocess.run(command, input=source, text=True, check=True)
            draft.rename(path)
    return loader(str(path))
