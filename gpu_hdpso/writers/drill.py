"""Write a drill file again, with only its holes in another order."""

from collections import defaultdict, deque

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.writers.outcome import Outcome

SUFFIXES = (".drl", ".xln", ".exc", ".drd")


def check_drill(instance: Instance) -> None:
    if (drill := instance.provenance.drill) is None or len(drill.holes) != instance.cities:
        raise InputError("a drill file is written only for the holes of one that was read")
    if drill.obstacle:
        raise InputError(f"the holes cannot be reordered, since {drill.obstacle}")


def drill_text(outcome: Outcome) -> str:
    """Each line that held a hole of a tool gets that tool's next one, with both its coordinates."""
    drill = outcome.instance.provenance.drill
    rows = outcome.instance.provenance.rows
    assert drill
    if outcome.best.unserved:
        raise InputError("a drill file must have all its holes, and some are left out")
    waiting: dict[str, deque[str]] = defaultdict(deque)
    for city in outcome.best.tour:
        waiting[rows[city][0]].append(drill.holes[city][1])
    replaced: dict[int, list[str]] = defaultdict(list)
    for (line, _), (tool, *_) in zip(drill.holes, rows, strict=True):
        replaced[line].append(waiting[tool].popleft())
    lines = (replaced.get(number, [line]) for number, line in enumerate(drill.lines, 1))
    return "\n".join(line for own in lines for line in own).removesuffix("\n")
