"""Users' keywords, in all the forms they may take, resolved against an instance."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance, checked_tour
from gpu_hdpso.search.plan import check_plannable
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import MAX_SEED, Settings, check_names, whole_number


def resolve_settings(instance: Instance, keywords: Mapping[str, Any]) -> Settings:
    check_names(keywords)
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in ("start", "end"):
        if name in given:
            given[name] = instance.find(given[name])
    if "end" in given and not given.get("open"):
        # Naming an end asks for an open route, unless it is the start again.
        if given["end"] == given.get("start"):
            del given["end"]
        else:
            given["open"] = True
    if "initial_tour" in given:
        given["initial_tour"] = _initial_tour(instance, given["initial_tour"])
    settings = Settings(**given)
    if settings.uncross and (instance.coordinates is None or instance.coordinates.shape[1] != 2):
        raise InputError(f"uncross needs 2-D coordinates, and {instance.name} has none")
    check_plannable(instance, settings)
    return settings


def checked_seeds(seeds: Iterable[int]) -> Sequence[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds must be a list or a range of seeds, such as range({seeds})")
    if not isinstance(seeds, range):
        return [whole_number("seed", seed, 0, MAX_SEED) for seed in seeds]
    for seed in (*seeds[:1], *seeds[-1:]):
        whole_number("seed", seed, 0, MAX_SEED)
    return seeds


def _initial_tour(instance: Instance, source: Any) -> tuple[int, ...]:
    if isinstance(source, str | os.PathLike):
        from gpu_hdpso.readers.tours import read_tour

        source = read_tour(source, instance)
    elif isinstance(source, Result):
        source = source.tour
    return tuple(checked_tour(source, instance.cities).tolist())
