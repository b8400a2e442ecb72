"""Where the package's data and its build cache are."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def data_folder(name: str) -> Path:
    """`kernels` or `instances`: inside an installed wheel, or beside the package in a checkout."""
    installed = PACKAGE / "_data" / name
    return installed if installed.is_dir() else PACKAGE.parent / name


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("GPU_HDPSO_CACHE") or user_cache_path("gpu_hdpso"))
