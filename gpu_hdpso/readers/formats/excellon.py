"""Read Excellon drill files. Each hole is a city, in the file's own unit."""

import re
from typing import NamedTuple

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import check_city_count
from gpu_hdpso.problem.account import Part, unexplained, used
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.provenance import DrillText
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.warning import WarningText

SIGNATURE = re.compile(r"^(?:M48|T\d+(?:[CFS][\d.]+)+)[ \t]*$|^T\d+\nX[-+]?[\d.]+Y", re.M | re.I)
POSITION = re.compile(r"(?:R(\d{1,7}))?(?:X([-+]?\d*\.?\d*))?(?:Y([-+]?\d*\.?\d*))?")
# They change neither where a hole is, nor how many there are.
SETTINGS = re.compile(
    r"%|M(48|95|30|00|0[69]|1[5-7]|47.*)|G(0?5|81|90|91|04.*|93X[-+0.]+Y[-+0.]+)"
    r"|(INCH|METRIC|M7[12]|FMAT|VER|ICI|ATC|DETECT|TCST|BLKD|SBK|SG|OSTOP|AFS|CCW|CP|R,)\b.*"
    r"|T\d+([A-Z][-+\d.]+)*"
)
IS_RELATIVE_AFTER = {"G90": False, "ICI,OFF": False, "G91": True, "ICI": True, "ICI,ON": True}


class Format(NamedTuple):
    """Says how to read a number that has no decimal point."""

    unit: str
    whole_digits: int
    decimals: int
    keeps_leading_zeros: bool

    def __str__(self) -> str:
        unit = "METRIC" if self.unit == "mm" else "INCH"
        zeros = "LZ" if self.keeps_leading_zeros else "TZ"
        return f"{unit},{zeros},{self.whole_digits}.{self.decimals}"

    def value(self, text: str) -> float:
        if "." in text:
            return float(text)
        digits = len(text.lstrip("+-"))
        return int(text) / 10 ** (
            digits - self.whole_digits if self.keeps_leading_zeros else self.decimals
        )


def read_excellon(text: str, hints: Hints) -> Instance:
    lines = text.split("\n")
    written = list[tuple[int, str]]()
    obstacles = list[str]()
    position = ["0", "0"]  # as it was last written
    text = text.upper()
    form, warnings = _format(text, hints.drill_format or "")
    holes = list[tuple[str, float, float]]()
    account = list[Part]()
    tool = ""
    x = 0.0
    y = 0.0
    is_relative = False
    is_routing = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.partition(";")[0].replace(" ", "").strip()
        if not line or SETTINGS.fullmatch(line):
            match = re.match(r"T(\d{1,4})", line)
            tool = f"T{int(match[1])}" if match else tool
            is_relative = IS_RELATIVE_AFTER.get(line, is_relative)
            is_routing &= line not in ("G05", "G5", "G81")
            continue
        if is_routing or re.match("G0[0-3]", line) or "G85" in line:
            is_routing = "G85" not in line
            account.append(unexplained(f"line {number}", "what is milled is no hole"))
            begins_cut = re.match("G0?0(?!\\d)|G00", line) or "G85" in line
            if begins_cut and not {"X", "Y"} <= set(line.partition("G85")[0]):
                obstacles.append(f"the cut on line {number} begins where the hole before it is")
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
            x = _moved(x, steps[0], bool(repeats or is_relative))
            y = _moved(y, steps[1], bool(repeats or is_relative))
            holes.append((tool, x, y))
            for axis, value in enumerate((x, y)):
                if given[axis] is not None:
                    position[axis] = f"{value:.6f}".rstrip("0") if repeats else given[axis]
            written.append((number, "X{}Y{}".format(*position)))
        if is_relative:
            obstacles.append(f"line {number} is relative to the hole before it")
    if not holes:
        raise InputError("the drill file has no holes")
    if (tools := len({hole[0] for hole in holes})) > 1 and ("tool", "rule") not in hints.roles:
        advice = "one tour takes in all holes; for a route each, give --by tool"
        message = WarningText(advice, "unused-input", settled_by=["by"])
        account.insert(0, unexplained(f"the choice among its {tools} tools", message))
    return Instance.from_coordinates([hole[1:] for hole in holes]).with_provenance(
        summary=f"an Excellon drill file, {form}",
        header=("tool", "x", "y"),
        rows=[[name, f"{a:.10g}", f"{b:.10g}"] for name, a, b in holes],
        warnings=warnings,
        account=(used("the holes", "places"), *account),
        unit=form.unit,
        place_columns=(1, 2),
        drill=DrillText(lines, written, next(iter(obstacles), "")),
    )


def _format(text: str, given: str) -> tuple[Format, tuple[WarningText, ...]]:
    """The flag beats the header, and the header beats the numbers. Also returns any warning."""
    given = given.upper()
    if not re.fullmatch(r"(?:(?:INCH|METRIC|[LT]Z|\d[.:]\d)(?:, *|$))*", given):
        raise InputError(f"a drill format is written as METRIC,TZ,3.3, and not {shown(given)}")
    header = "\n".join(re.findall(r"^[ \t]*((?:METRIC|INCH|M7[12])\b[^;\n]*)", text, re.M))
    said = re.findall("METRIC|INCH", given) or re.findall("METRIC|INCH|M7[12]", header)
    units = {"mm" if word in ("METRIC", "M71") else "in" for word in said}
    if len(units) > 1:
        raise InputError("it changes between inches and millimetres; export it in one unit")
    unit = next(iter(units), "in")
    zeros = re.search("([LT])Z", f"{given} {header}")
    comment = "".join(re.findall(r"FORMAT\s*[=:]\s*\{?(\d[:.]\d)", text)[:1])
    if stated := re.search(r"(\d)[.:](\d)", f"{given} {comment}"):
        digits = (int(stated[1]), int(stated[2]))
    elif stated := re.search(r"(0+)\.(0+)", header):
        digits = (len(stated[1]), len(stated[2]))
    else:
        digits = (3, 3) if unit == "mm" else (2, 4)
    numbers = set(re.findall(r"[XY][-+]?(\d*[1-9]\d*)(?![\d.])", text))
    widths = set(map(len, numbers))
    is_padded = len(widths) > 1 and any(number[0] == "0" for number in numbers)
    form = Format(unit, *digits, zeros[1] == "L" if zeros else is_padded)
    # Numbers with more digits than the usual format holds are in another one.
    is_usual = unit == "in" and max(widths, default=0) <= sum(digits)
    if units and (stated or is_usual or not numbers) and (zeros or len(widths) < 2):
        return form, ()
    message = f"its header does not give the whole format, so it is taken as {form}"
    advice = "if it is another, name that with --drill-format"
    return form, (WarningText(f"{message}; {advice}", "guessed-unit"),)


def _moved(old: float, written: float | None, is_relative: bool) -> float:
    if written is None:
        return old
    return old + written if is_relative else written
