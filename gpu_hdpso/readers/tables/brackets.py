"""Read rows in brackets or braces, as Python, NumPy, C, JSON or MATLAB print them."""

import re
from collections.abc import Iterator

from gpu_hdpso.errors import InputError, shown
from gpu_hdpso.limits import MAX_ROW_CELLS
from gpu_hdpso.readers.tables.grid import Grid
from gpu_hdpso.readers.tables.splitting import check_row_width
from gpu_hdpso.readers.text.source import Text

COMMENT = re.compile(r"(?:#|//)[^\n\"']*$|/\*[^\n]*?\*/", re.M)
# What may stand before them: a variable, a declaration, a call.
PREAMBLE = r"\s*(?:[A-Za-z_][^\n=]{0,100}=\s*(?:new [\w\[\] ]+)?)?(?:[A-Za-z_][\w.]{0,40}\(\s*)?"
ENTRY = r"""(?:[-+.\d"']|inf|nan|null|None|np\.|math\.|float\()"""
OPENING = re.compile(rf"({PREAMBLE})(?:(?:[\[{{(]\s*){{2}}|[\[{{(]\s*{ENTRY})", re.I)
WRAPPED = re.compile(r"""(?:np\.\w+|float)\(["']?([-+.\w]+)["']?\)|(?:np|numpy|math)\.(inf|nan)""")
ROW = re.compile(r"[\[{(]([^\[\]{}()]*)[\]})]")
CELL = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,]+)""")
ENDING = re.compile(r"[\s,;\]})]*(?:(?:dtype|device)\s*=[^\n]*)?[\s;]*")


def bracketed_grid(source: Text) -> Grid | None:
    """Split rows in brackets into a grid, or returns None if the text is not of this kind."""
    if not OPENING.match(COMMENT.sub("", source.head[:5000])):
        return None
    text = WRAPPED.sub(lambda match: match[1] or match[2], COMMENT.sub("", source.whole()))
    opening = OPENING.match(text)
    if opening is None or not re.search(r"[\]})][\s,;]*$|(?:dtype|device)\s*=", text[-200:]):
        if re.match(PREAMBLE + r"(?:[\[{(]\s*){2}", text):
            raise InputError("its brackets are not closed, as if it were cut short")
        return None
    if re.compile(r"(?:[\[{(]\s*){3}").match(text, opening.end(1)):
        raise InputError("its brackets are nested too deeply for a matrix or a list of points")
    return Grid.of(_rows(text, opening.end(1)), "[", "rows in brackets")


def _rows(text: str, start: int) -> Iterator[tuple[int, list[str]]]:
    line = 1 + text.count("\n", 0, start)
    place = start
    number = 0
    is_nested = bool(re.compile(r"(?:[\[{(]\s*){2}").match(text, start))
    matches = list(ROW.finditer(text, start))
    for match in matches:
        between = text[place : match.start()]
        line += between.count("\n")
        if between.strip(" \t\n,;" + ("[{(" if place == start else "")):
            raise InputError(f"{shown(between.strip())} before line {line} is in no row")
        if "..." in match[1]:
            raise InputError(f"line {line} was shortened with '...'; save the whole array")
        is_all = not is_nested and len(matches) == 1  # as MATLAB writes a matrix
        for row in re.split(r"(?<=[;\n])", match[1]) if is_all else [match[1]]:
            check_row_width(len(row.replace(",", " ").split(None, MAX_ROW_CELLS)), line)
            # Rows that share a line are numbered on, so that each has a number of its own.
            number = max(number + 1, line)
            yield number, ["".join(cell) for cell in CELL.findall(row.replace(";", " "))]
            line += row.count("\n")
        place = match.end()
    is_closed = not is_nested or re.search(r"[\]})]", text[place:])
    if not ENDING.fullmatch(text, place) or not is_closed:
        raise InputError(f"its brackets do not end properly after line {line}")
