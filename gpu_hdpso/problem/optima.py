"""Published optimal lengths, for reports only. Nothing under search/ or backends/ imports this."""

import csv
from functools import cache

from gpu_hdpso.resources import data_folder


@cache
def _optima(key: str = "fingerprint") -> dict[str, float]:
    with open(data_folder("instances") / "optima.csv", newline="", encoding="utf-8") as file:
        return {row[key].lower(): float(row["optimum"]) for row in csv.DictReader(file)}


def known_optimum(fingerprint: str, open: bool = False) -> float | None:
    """Look up a closed tour's optimum by fingerprint, since names are unreliable."""
    return None if open else _optima().get(fingerprint)


def optimum_by_name(name: str) -> float | None:
    """Look an optimum up by name, which is only for lengths that come without their instance."""
    return _optima("name").get(name.lower())


def gap_percent(length: float, optimum: float) -> float:
    return 100.0 * (length - optimum) / optimum


def gap_text(percent: float) -> str:
    """Format a gap, with enough digits that a true gap never shows as 0.00%."""
    if abs(percent) < 1e-10:
        return "0.00%"
    return (
        f"{percent:.2f}%"
        if abs(percent) >= 0.005
        else f"{float(f'{percent:.1g}'):.11f}".rstrip("0") + "%"
    )


def gap_phrase(length: float, optimum: float) -> str:
    gap = gap_percent(length, optimum)
    return f"{gap_text(abs(gap))} {'below' if gap < -1e-10 else 'above'} the optimum"
