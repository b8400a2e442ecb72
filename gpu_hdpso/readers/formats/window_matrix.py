"""Read the usual text for one route with time windows: the number of nodes, the matrix of times,
and a window for each node."""

import re
from dataclasses import replace

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.account import used
from gpu_hdpso.problem.constraints import Constraints, Declared
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.formats.numbered_lines import filled_lines, numbers_in
from gpu_hdpso.readers.text.numbers import plain_numbers
from gpu_hdpso.readers.text.source import Text

OPENING = re.compile(r"\A(?:\s*#.*\n)*\s*([1-9]\d{0,3})[ \t]*\n\s*([\d.][-+\d.eE \t]*)\n")


def is_window_matrix(text: Text) -> bool:
    """Two nodes could as well be points under their number."""
    opening = OPENING.match(text.head)
    if not opening or not 2 < int(opening[1]) == len(opening[2].split()):
        return False
    nodes = int(opening[1])
    lines = [line for line in text.whole().split("\n") if line.partition("#")[0].strip()]
    return len(lines) > nodes + 1 and len(lines[nodes + 1].partition("#")[0].split()) == 2


def read_window_matrix(text: str) -> Instance:
    head, *lines = filled_lines(text)
    nodes = int(head[1][0])
    if len(lines) != 2 * nodes:
        raise InputError(f"it has {len(lines) - nodes:,} windows after a matrix of {nodes:,} nodes")
    rows = []
    for line, words in lines[:nodes]:
        rows.append(plain_numbers(words))
        if len(words) != nodes or not (rows[-1] >= 0).all():
            raise InputError(f"line {line} needs {nodes:,} times of 0 or more")
    windows = numbers_in(lines[nodes:], ("ready", "due"))
    declared = Declared(Constraints(objective="total", windows=windows), start=0)
    return replace(Instance.from_matrix(np.array(rows)), declared=declared).with_provenance(
        summary="a matrix of times, and a window for each node",
        account=(used("the matrix and the windows", "the data"),),
    )
