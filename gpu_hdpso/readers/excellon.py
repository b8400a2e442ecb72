"""Excellon drill files. Each hole is a city, in the file's own unit."""

import re
from dataclasses import replace
from typing import NamedTuple

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count
from gpu_hdpso.problem.account import Part, unexplained, used
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.provenance import Provenance

SIGNATURE = re.compile(r"^(?:M48|T\d+(?:[CFS][\d.]+)+)[ \t]*$|^T\d+\nX[-+]?[\d.]+Y", re.M)
POSITION = re.compile(r"(?:R(\d{1,7}))?(?:X([-+]?\d*\.?\d*))?(?:Y([-+]?\d*\.?\d*))?")
# They change neither where a hole is, nor how many there are.
SETTINGS = re.compile(
    r"%|M(48|95|30|00|0[69]|1[5-7]|47.*|7[12])|G(0?5|81|90|91|04.*|93X0Y0)|(INCH|METRIC|FMAT|VER|ICI|ATC"
    r"|DETECT|TCST|BLKD|SBK|SG|OSTOP|AFS|CCW|CP|R,)\b.*|T\d+([A-Z][-+\d.]+)*"
)


class Format(NamedTuple):
    """How to read a number that has no decimal point."""

    unit: str
    whole_digits: int
    decimals: int
    keeps_leading_zeros: bool

    def value(self, text: str) -> float:
        if "." in text:
            return float(text)
        digits = len(text.lstrip("+-"))
        return int(text) / 10 ** (
            digits - self.whole_digits if self.keeps_leading_zeros else self.decimals
        )


def is_excellon(text: str) -> bool:
    return bool(SIGNATURE.search(text, 0, 5000))


def read_excellon(text: str) -> Instance:
    form, warnings = _format(text)
    holes, account = list[tuple[str, float, float]](), list[Part]()
    tool, x, y, is_relative, is_routing = "", 0.0, 0.0, False, False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.partition(";")[0].replace(" ", "").strip().upper()
        if not line or SETTINGS.fullmatch(line):
            tool = f"T{int(match[1])}" if (match := re.match(r"T(\d{1,4})", line)) else tool
            is_relative = line in ("G91", "ICI", "ICI,ON") or (is_relative and line != "G90")
            is_routing &= line not in ("G05", "G5", "G81")
            continue
        if is_routing or re.match("G0[0-3]", line) or "G85" in line:
            is_routing = "G85" not in line
            account.append(
                unexplained(f"line {number} ({shown(line)})", "it is milled, not drilled")
            )
            continue
        if not (match := POSITION.fullmatch(line)) or not re.search(r"[XY][-+.]*\d", line):
            raise InputError(f"{shown(line)} on line {number} is no Excellon command that is read")
        repeats, *given = match.groups()
        check_city_count(len(holes) + int(repeats or 1))
        try:
            steps = [None if part is None else form.value(part) for part in given]
        except (ValueError, OverflowError):
            raise InputError(f"{shown(line)} on line {number} has no valid position") from None
        for _ in range(int(repeats or 1)):
            x, y = (
                old if new is None else new + old * bool(repeats or is_relative)
                for old, new in zip((x, y), steps, strict=True)
            )
            holes.append((tool, x, y))
    if not holes:
        raise InputError("the drill file has no holes")
    if (tools := len({hole[0] for hole in holes})) > 1:
        account.insert(
            0, unexplained(f"the choice among its {tools} tools", "one tour takes in all holes")
        )
    provenance = Provenance(
        f"an Excellon drill file, in {form.unit}",
        header=("tool", "x", "y"),
        rows=[[name, f"{a:.10g}", f"{b:.10g}"] for name, a, b in holes],
        warnings=warnings,
        account=(used("the holes", "places"), *account),
        unit=form.unit,
    )
    return replace(Instance.from_coordinates([hole[1:] for hole in holes]), provenance=provenance)


def _format(text: str) -> tuple[Format, tuple[str, ...]]:
    """Also returns a warning if some of it had to be guessed."""
    units = {
        "mm" if word in ("METRIC", "M71") else "in"
        for word in re.findall(r"^(METRIC|INCH|M7[12])\b", text, re.M)
    }
    if len(units) > 1:
        raise InputError("it changes between inches and millimetres; export it in one unit")
    unit = next(iter(units), "in")
    digits = (3, 3) if unit == "mm" else (2, 4)
    if stated := re.search(
        r"FORMAT\s*[=:]\s*\{?(\d)[:.](\d)|^(?:METRIC|INCH).*,(0+)\.(0+)", text, re.M | re.I
    ):
        digits = (int(stated[1]), int(stated[2])) if stated[1] else (len(stated[3]), len(stated[4]))
    zeros = re.search(r"^(?:METRIC|INCH).*,\s*([LT])Z", text, re.M)
    form = Format(unit, *digits, bool(zeros and zeros[1] == "L"))
    widths = set(map(len, re.findall(r"[XY][-+]?(\d*[1-9]\d*)(?![\d.])", text)))
    is_guess = (
        not units or (widths and not (stated or unit == "in")) or (len(widths) > 1 and not zeros)
    )
    warning = (
        f"its header does not give the whole format, so numbers are taken as {unit} with "
        f"{form.decimals} decimals and no {'trailing' if form.keeps_leading_zeros else 'leading'} "
        "zeros"
    )
    return form, (warning,) * bool(is_guess)
