"""Decide which files of a folder are instances."""

import re
from pathlib import Path

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.warning import WarningText, announce

# Any other file must be readable, so that no instance is left out in silence.
COMPANIONS = re.compile(
    r"(readme|licen[cs]e).*|optima\.csv|thumbs\.db|desktop\.ini"
    r"|.*\.(tour|sol|jsonl|toml|md|tex|html?|png|svg|pdf|py|log)(\.gz)?",
    re.IGNORECASE,
)


def instance_files(folder: Path) -> list[Path]:
    """Give the folder's instance files in natural order, in which 2 comes before 10."""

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
        text = f"Not read as instances in {folder}: {named} ({len(others)} in all)."
        announce(WarningText(text, "unused-input"))
    return [path for path in entries if path not in others]
