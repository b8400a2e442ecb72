"""Name a stored run's setting by what the user chose, the same on every instance."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import Any

from gpu_hdpso.api.for_each import CITY_KEYWORDS
from gpu_hdpso.methods.swarm.method import OWN_MUTATION
from gpu_hdpso.search.method import method_named
from gpu_hdpso.search.mutation import ITERATIONS
from gpu_hdpso.search.registry import METHODS
from gpu_hdpso.search.settings import Settings
from gpu_hdpso.sweeps.records import (
    LISTED_SETTINGS,
    SETTING_KEYS,
    Record,
    parameter_pairs,
    setting_fields,
    tupled,
)
from gpu_hdpso.sweeps.solvers import SOLVER

Choice = tuple[tuple[str, Any], ...]
# A problem's label has these, and the method is named first.
UNNAMED = ("algorithm", "strategy", "open", "end", "parameters", "constraints")
VERSIONS = ("rules_revision", "mutation_digest")  # named only where one method has several


def machine_of(record: Record) -> str | None:
    """Give the backend and threads of a run, if it had a time limit; otherwise they do not
    matter."""
    if record["time_limit"] is None or record["algorithm"] == SOLVER:
        return None
    threads = f" threads={record['threads']}" if record["threads"] else ""
    return f"backend={record['backend']}{threads}"


def choice_of(record: Record, names_values: bool) -> Choice:
    """Give a run's settings, without a size that the method chose from the instance. Unless
    `names_values`, a value that was given for each instance is called "own", and iterations that
    follow from a budget of evaluations are left out."""
    chosen = {key: record[key] for key in (*SETTING_KEYS, *VERSIONS)}
    repeated = (ITERATIONS, record["max_iterations"])  # by a source that reads it
    chosen["parameters"] = tuple(pair for pair in parameter_pairs(record) if pair != repeated)
    chosen |= {key: tupled(record[key]) for key in LISTED_SETTINGS if record[key] is not None}
    if not names_values:
        chosen |= {key: "own" for key in CITY_KEYWORDS if key in (record["for_each"] or ())}
        if record["max_evaluations"] is not None:
            chosen["max_iterations"] = None
    if record["open"] or record["constraints"]:
        chosen["start"] = chosen["end"] = chosen["constraints"] = None
    if _sizes_its_swarm(record["strategy"]) and _was_sized_by_method(record):
        chosen["particles"] = None
    chosen["machine"] = machine_of(record)
    return tuple(item for item in chosen.items() if item[0] != "open")


def label_words(choices: Iterable[Choice]) -> dict[Choice, list[str]]:
    """Give each choice's method, and then its settings that are worth naming."""
    all_chosen = [dict(choice) for choice in set(choices)]
    # A size that differs only because methods have different defaults says nothing.
    telling = {
        key
        for key in ("particles", "max_iterations")
        if len({chosen[key] for chosen in all_chosen}) > 1
        and any(_is_unusual(chosen, key) for chosen in all_chosen)
    }
    machines = {chosen["machine"] for chosen in all_chosen} - {None}

    def label(chosen: Record) -> list[str]:
        keys = [
            key
            for key in SETTING_KEYS
            if key not in UNNAMED
            and chosen[key] is not None
            and (key in telling or _is_unusual(chosen, key))
        ]
        siblings = [other for other in all_chosen if other["strategy"] == chosen["strategy"]]
        keys += [key for key in VERSIONS if len({other[key] for other in siblings}) > 1]
        words = [str(chosen["strategy"]), *(_text(key, chosen[key]) for key in keys)]
        words += _parameter_words(chosen, siblings)
        return [*words, chosen["machine"]] if chosen["machine"] and len(machines) > 1 else words

    return {tuple(chosen.items()): label(chosen) for chosen in all_chosen}


def _parameter_words(chosen: Record, siblings: Sequence[Record]) -> list[str]:
    """Name all parameters of a user's method, and those of ours that some setting changes."""
    pairs = chosen["parameters"]
    if chosen["strategy"] not in METHODS:
        return [f"{name}={value}" for name, value in pairs]
    changed = {name for sibling in siblings for name in _changed_parameters(sibling)}
    return [_text(name, value) for name, value in pairs if name in changed and value is not False]


def _changed_parameters(chosen: Record) -> list[str]:
    settings = Settings().with_checked(parameters=chosen["parameters"])
    declared = method_named(chosen["strategy"]).declared_parameters(settings)
    defaults = {name: parameter.default for name, parameter in declared.items()}
    return [name for name, value in chosen["parameters"] if value != defaults.get(name)]


def rule_words(records: Sequence[Record]) -> list[str]:
    """Name the rules of each record by those in which any two of one instance differ."""
    by_instance: dict[str, list[Record]] = {}
    outlines = [_outline(record) for record in records]
    for record, outline in zip(records, outlines, strict=True):
        if outline:
            by_instance.setdefault(record["fingerprint"], []).append(outline)
    differing = {
        name
        for own in by_instance.values()
        for outline in own
        for name in outline
        if any(other.get(name) != outline[name] for other in own)
    }
    return [
        " ".join(_text(name, value) for name, value in outline.items() if name in differing)
        for outline in outlines
    ]


def _outline(record: Record) -> Record:
    if record["rules"] is None and record["constraints"]:  # as in format 4
        return {"checksum": record["constraints"][:6]}
    return {name: value for name, value in (record["rules"] or {}).items() if value is not None}


def shortened(labels: Collection[Sequence[str]]) -> tuple[dict[str, str], str]:
    """Map each label to what sets it apart, and say in a sentence what was left out. A user's
    solver has few settings, so what only our methods share is left out of only their labels."""
    ours = [words for words in labels if words[0] in METHODS]
    by_all, by_ours = (
        [word for word in next(iter(some), ())[1:] if all(word in words for words in some)]
        for some in (labels, ours)
    )
    if len({words[0] for words in labels}) == 1 and all(len(w) > 1 + len(by_all) for w in labels):
        by_all.insert(0, next(iter(labels))[0])
    by_ours = [word for word in by_ours if word not in by_all]
    short = {}
    for words in labels:
        shared = by_all + by_ours if words in ours else by_all
        short[" ".join(words)] = " ".join(word for word in words if word not in shared)
    sentences = (("All settings share", by_all), ("The methods of gpu_hdpso share", by_ours))
    return short, " ".join(f"{who}: {', '.join(words)}." for who, words in sentences if words)


def _sizes_its_swarm(method: str) -> bool:
    return method in METHODS and method_named(method).usual.particles is None


def _was_sized_by_method(record: Record) -> bool:
    if record["automatic_size"] is not None:
        return record["automatic_size"]
    cities = max(1, record["cities"] + bool(record["open"]))
    sizes = (_first_edge_size(cities * split, record["time_limit"]) for split in (1, 2))
    return record["particles"] in sizes


def _first_edge_size(cities: int, seconds: float | None) -> int:
    """Give the default under rules revision 1, whose records do not say who chose the size."""
    seconds_each = 1e-4 + 7e-3 * (cities / 1000) ** 1.3 + 3e-4 * (cities / 1000) ** 2
    if seconds is None:
        return int(max(10, min(100, 60 / seconds_each)))
    return int(min(4 + 0.58 * seconds / seconds_each, 100 + cities / 4, 2**25 / cities))


@cache
def _usual(method: str, is_mutation: bool) -> Record:
    """Give a method's default settings. One from a later release gets the plain defaults."""
    if is_mutation:
        return setting_fields(OWN_MUTATION.usual)
    return setting_fields(method_named(method).usual if method in METHODS else Settings())


def _is_unusual(chosen: Record, key: str) -> bool:
    usual = _usual(chosen["strategy"], chosen["mutation_digest"] is not None)
    return chosen[key] is not None and chosen[key] != usual[key]


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return key if value else f"no_{key}"
    if key == "mutation_digest":
        return f"source={str(value)[:8]}"
    if isinstance(value, tuple):
        return f"{key}=#{hash(value) % 10**4:04}"
    return f"{key.removeprefix('max_')}={str(value).removesuffix('.0')}"
