"""This module decides which files of a folder are instances."""

import logging
import re
from pathlib import Path

from gpu_hdpso.errors import InputError, naming

log = logging.getLogger("gpu_hdpso")

# Any other file must be readable, so that no instance is left out in silence.
COMPANIONS = re.compile(
    r"(readme|licen[cs]e).*|optima\.csv|thumbs\.db|desktop\.ini"
    r"|.*\.(tour|sol|jsonl|toml|md|tex|html?|png|svg|pdf|py|log)(\.gz)?",
    re.IGNORECASE,
)


def instance_files(folder: Path) -> list[Path]:
    """Gives the folder's instance files in natural order, in which 2 comes before 10."""

    def order(path: Path) -> list[str | int]:
        pieces = re.split(r"([0-9]{1,18})", path.name)
        return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]

    with naming(folder):
        entries = sorted((p for p in folder.iterdir() if p.name[0] not in ".~"), key=order)
        others = {path for path in entries if path.is_dir() or COMPANIONS.fullmatch(path.name)}
        if len(others) == len(entries):
            raise InputError("the folder holds no instance files")
    if others:
        named = ", ".join(sorted(path.name for path in others)[:3]) + (
            ", ..." if len(others) > 3 else ""
        )
        log.warning("Not read as instances in %s: %s (%d in all).", folder, named, len(others))
    return [path for path in entries if path not in others]
