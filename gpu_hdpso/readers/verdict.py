"""The one place that decides what follows from a reading's account, and whether it is plausible."""

from collections.abc import Iterable

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.account import Part
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.readers.hints import FOR_TABLES, Hints
from gpu_hdpso.readers.plausibility import plausibility_warnings
from gpu_hdpso.warning import WarningText

MOST_WARNINGS = 10
MOST_NAMED = 50


def judged(instance: Instance, hints: Hints) -> Instance:
    """Refuse a reading that is not safe, and add a warning for all else that is uncertain."""
    warnings = account_warnings(instance.account)
    for name in () if instance.provenance.has_schema else hints.given:
        is_for_rules = name == "roles" and all(role == "rule" for _, role in hints.roles)
        is_for_roads = name == "crs" and instance.network.roads
        if name in FOR_TABLES and not (is_for_rules or is_for_roads):
            text = f"it is no table, so --{name.replace('_', '-')} changes nothing"
            warnings.append(WarningText(text, "no-effect"))
    return instance.with_warnings(*warnings, *plausibility_warnings(instance, hints))


def account_warnings(account: Iterable[Part]) -> list[WarningText]:
    names: dict[str, list[str]] = {}
    for part in account:
        if part.is_fatal:
            raise InputError(f"{part.name.rstrip(',')}: {part.note}")
        if part.status == "unexplained" and part.note:
            names.setdefault(part.note, []).append(part.name)
    warnings = [_ignored(own, note) for note, own in names.items()]
    if more := len(warnings[MOST_WARNINGS:]):
        text = f"the instance's account lists {more:,} more such warnings"
        warnings[MOST_WARNINGS:] = [WarningText(text, "unused-input")]
    return warnings


def _ignored(names: list[str], note: str) -> WarningText:
    settled_by = note.settled_by if isinstance(note, WarningText) else ()
    return WarningText(f"{_subject(names)} ignored: {note}", "unused-input", settled_by)


def _subject(names: list[str]) -> str:
    if len(names) > MOST_NAMED:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more in the instance's account"]
    return f"{', '.join(names[:-1])} and {names[-1]} are" if names[1:] else f"{names[0]} is"
