"""Size limits, which docs/files.md states to users, and the machine's own."""

import os
from functools import lru_cache
from time import monotonic

from gpu_hdpso.errors import InputError

MAX_CITIES = 1_000_000
MAX_MATRIX_CITIES = 10_000
MAX_ARC_ROWS = 5_000_000  # of a from/to list
MAX_ROW_CELLS = 200_000
MAX_FILE_BYTES = 256_000_000
MAX_UNPACKED_BYTES = 128_000_000
MAX_COORDINATE = 1e100
LEAST_EXTENT = 1e-100
FRESH_SECONDS = 0.05  # asking for the free memory takes as long as a small search


def check_city_count(cities: int, place: str = "") -> None:
    if cities > MAX_CITIES:
        raise InputError(f"{place}{cities:,} cities is over the limit of {MAX_CITIES:,}")


def check_matrix_size(cities: int, needed_by: str, limit: int = MAX_MATRIX_CITIES) -> None:
    if cities > limit:
        raise InputError(
            f"{needed_by} needs a full distance matrix, which is limited to {limit:,} cities; "
            f"this has {cities:,}"
        )


def free_host_bytes() -> int:
    return _free_host_bytes(int(monotonic() / FRESH_SECONDS))


@lru_cache(1)
def _free_host_bytes(moment: int) -> int:
    import psutil

    return int(psutil.virtual_memory().available)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def size_text(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
