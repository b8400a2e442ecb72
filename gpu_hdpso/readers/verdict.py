"""The one place that decides what follows from a reading's account, and whether it is plausible."""

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.readers.plausibility import doubts

MOST_WARNINGS = 5


def judged(instance: Instance, hints: Hints) -> Instance:
    """Refuses a reading that is not safe, and adds a warning for all else that is in doubt."""
    open_parts = [part for part in instance.account if part.status == "unexplained" and part.note]
    for part in open_parts:
        if part.is_fatal:
            raise InputError(f"{part.name.rstrip(',')}: {part.note}")
    warnings = [f"{part.name} is ignored: {part.note}" for part in open_parts[:MOST_WARNINGS]]
    if more := len(open_parts[MOST_WARNINGS:]):
        warnings.append(f"so are {more:,} more parts, which the instance's account lists")
    return instance._warning(*warnings, *doubts(instance, hints))
