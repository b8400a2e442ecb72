"""Check a call's options before any input is read, and find those that have no effect."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gpu_hdpso.api.stating import ASKING_KEYWORDS, hints_from
from gpu_hdpso.backends.selection import Execution
from gpu_hdpso.checks import switch, whole_number
from gpu_hdpso.errors import InputError
from gpu_hdpso.keywords import KEYWORDS
from gpu_hdpso.readers.hints import Hints
from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.settings import (
    MAX_SEED,
    OPTIONAL_DEFAULTS,
    SETTING_NAMES,
    Settings,
    check_names,
    check_parameter_names,
)
from gpu_hdpso.warning import WarningText

EXECUTION_KEYWORDS = ("backend", "threads", "device")
SEARCH_KEYWORDS = tuple(
    name for name in SETTING_NAMES if name not in (*ASKING_KEYWORDS, "initial_tour")
)


class Options(NamedTuple):
    """A call's options, by what they are about."""

    execution: Execution
    hints: Hints
    asked: dict[str, Any]
    settings: Settings
    initial_tour: Any
    keep: Any
    names_method: bool

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> "Options":
        check_names(options, KEYWORDS)
        given = {name: value for name, value in options.items() if value is not None}

        def among(names: Container[str]) -> dict[str, Any]:
            return {name: value for name, value in given.items() if name in names}

        execution = Execution(**among(EXECUTION_KEYWORDS))
        hints = hints_from(given)
        switch("open", given.get("open", False))
        settings = Settings(**among(SEARCH_KEYWORDS))
        declared = method_of(settings).declared_parameters(settings)
        check_parameter_names(dict(settings.parameters), declared, settings.method)
        return cls(
            execution=execution,
            hints=hints,
            asked=among(ASKING_KEYWORDS),
            settings=settings,
            initial_tour=given.get("initial_tour"),
            keep=given.get("keep"),
            names_method="strategy" in given or settings.algorithm != "hdpso",
        )


def checked_seeds(seeds: Iterable[int]) -> Sequence[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list or a range of seeds, such as range({seeds})")
    if not isinstance(seeds, range):
        return [whole_number("seed", seed, 0, MAX_SEED) for seed in seeds]
    if seeds:
        whole_number("seed", seeds[0], 0, MAX_SEED)
        whole_number("seed", seeds[-1], 0, MAX_SEED)
    return seeds


def without_effect(searches: Iterable[Settings], execution: Execution) -> Iterator[WarningText]:
    """Warn of each option that was given and that none of these searches uses. A default is passed
    over, since a replay names all of them."""
    ignored_by: dict[str, Settings] = {}
    used = set()
    for settings in searches:
        values = vars(settings)
        chosen = {name for name, default in OPTIONAL_DEFAULTS.items() if values[name] != default}
        ignored = method_of(settings).ignored(settings)
        used |= chosen - ignored
        ignored_by = dict.fromkeys(chosen & ignored, settings) | ignored_by
    for name in sorted(ignored_by.keys() - used):
        yield WarningText(f"{name} has no effect {_cause(name, ignored_by[name])}.", "no-effect")
    if execution.threads is not None and execution.backend in ("cuda", "numpy"):
        yield WarningText(f"threads has no effect on the {execution.backend} backend.", "no-effect")


def _cause(name: str, settings: Settings) -> str:
    method = method_of(settings)
    if name in method.parameters:
        return f"on {method.title(settings)}, unless it is given as --parameter {name}=VALUE"
    if name not in method.uses:
        return f"on {method.title(settings)}"
    return "under a time limit" if name == "effort" else f"with {settings.motion} motion"
