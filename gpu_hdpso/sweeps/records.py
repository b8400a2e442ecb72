"""Read and write the lines of a results file. docs/results-format.md is the specification.

What a released version wrote must always open: to change the format, raise FORMAT_VERSION, convert
older lines in `parse_record`, and add a fixture under tests/data.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any, BinaryIO

import numpy as np

from gpu_hdpso.errors import InputError
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.problem.provenance import Provenance
from gpu_hdpso.search.method import FIRST_REVISION
from gpu_hdpso.search.result import Result
from gpu_hdpso.search.settings import SETTING_NAMES, Settings
from gpu_hdpso.version import __version__
from gpu_hdpso.writers.outcome import json_length

FORMAT_VERSION = 5
LINE_START = b'{"package":"gpu_hdpso",'
MAX_LINE_BYTES = 1 << 26
CACHED_CHARACTERS = 1 << 16
# A line says how many of these its run took, so their caps need other names.
CAPS = ("iterations", "evaluations")
SETTING_KEYS = tuple(f"max_{name}" if name in CAPS else name for name in SETTING_NAMES)
NUMBER = (int, float)
NOTHING = type(None)
RESULT_TYPES: dict[str, tuple[type, ...]] = {
    "instance": (str,),
    "fingerprint": (str,),
    "metric": (str,),
    "cities": (int,),
    "seed": (int,),
    "length": (*NUMBER, NOTHING),
    "tour": (list,),
    "iterations": (int,),
    "seconds": NUMBER,
    "backend": (str,),
    "rules_revision": (int,),
}
OPTIONAL_TYPES: dict[str, tuple[type, ...]] = {
    "set": (str,),
    "reference": NUMBER,
    "optimum": NUMBER,
    "automatic_size": (bool,),
    "threads": (int,),
    "improved_at": (list,),
    "improved_to": (list,),
    "improved_evaluations": (list,),
    "improved_seconds": (list,),
    "evaluations": (int,),
    "parameters": (dict,),
    "mutation_digest": (str,),
    "solver_digest": (str,),
    "for_each": (list,),
    "constraints": (str,),
    "objective": (str,),
    "rules": (dict,),
    "max_evaluations": (int,),
    "routes": (list,),
    "vehicles": (list,),
    "unserved": (list,),
}
LISTED_SETTINGS = ("initial_tour", "restarts")
CURVE_KEYS = ("curve_iterations", "history", "diversity")

Record = dict[str, Any]
_plain_settings = itemgetter(
    *(key for key in SETTING_KEYS if key not in (*LISTED_SETTINGS, "parameters")), "mutation_digest"
)


def setting_fields(settings: Settings) -> Record:
    values = (getattr(settings, name) for name in SETTING_NAMES)
    return dict(zip(SETTING_KEYS, values, strict=True)) | {
        "strategy": settings.method,
        "parameters": dict(settings.parameters) or None,
        "mutation_digest": settings.mutation and settings.mutation.digest,
        "constraints": settings.constraints and settings.constraints.digest,
    }


def parameter_pairs(fields: Mapping[str, Any]) -> tuple[tuple[str, Any], ...]:
    """Give a run's parameters by name. A data frame fills in those of other runs with None."""
    pairs = fields["parameters"].items() if fields["parameters"] else ()
    return tuple(sorted(pair for pair in pairs if pair[1] is not None)) if pairs else ()


def setting_key(fingerprint: str, fields: Mapping[str, Any], revision: int) -> tuple:
    """With a seed, this identifies a run. Names, backends and versions play no part."""
    lists = (None if fields[key] is None else tupled(fields[key]) for key in LISTED_SETTINGS)
    return (fingerprint, revision, *_plain_settings(fields), *lists, parameter_pairs(fields))


def tupled(entries: Any) -> tuple:
    """With rules, an initial tour has a list for each vehicle."""
    is_nested = len(entries) and isinstance(entries[0], list | tuple | np.ndarray)
    return tuple(map(tuple, entries) if is_nested else entries)


def record_lines(
    instance: Instance, runs: Iterable[tuple[Result, Record]], curve_points: int, about: Record
) -> bytes:
    """Give the file's lines for some runs, each a result and the keys about its improvements.
    `about` has the keys that the other arguments do not supply."""
    lines = []
    opening = ""
    provenance = instance.provenance
    for result, improvements in runs:
        opening = opening or _compact(
            {
                "package": "gpu_hdpso",
                "format_version": FORMAT_VERSION,
                "version": __version__,
                "instance": instance.name,
                "fingerprint": instance.fingerprint,
                "cities": instance.cities,
                "metric": instance.metric,
                **({"set": provenance.data_set} if provenance.data_set else {}),
                **(
                    {"reference": provenance.reference}
                    if _has_reference(provenance, result)
                    else {}
                ),
                **({"optimum": provenance.optimum} if provenance.optimum else {}),
                **setting_fields(result.settings),
                **_rule_fields(result.settings),
                **about,
                "rules_revision": result.rules_revision,
                "backend": result.backend,
            }
        ).removesuffix("}")
        run = {
            "seed": result.seed,
            "length": json_length(result.value),
            "iterations": result.iterations,
            "stopped": result.stopped,
            "seconds": float(f"{result.seconds:.4g}"),
            "tour": result.tour,
            **(_plan_fields(result) if result.settings.constraints else {}),
            **({"started": result.started} if result.started else {}),
            **({"restarted_with": result.restarts} if result.restarts else {}),
            **improvements,
            **(_curves(result, curve_points) if curve_points else {}),
        }
        lines.append(f"{opening},{_compact(run)[1:]}\n")
    return "".join(lines).encode()


def _rule_fields(settings: Settings) -> Record:
    rules = settings.constraints
    return {"objective": rules.objective, "rules": rules.outline} if rules else {}


def _plan_fields(result: Result) -> Record:
    return {"routes": result.routes, "vehicles": result.vehicles, "unserved": result.unserved}


def _has_reference(provenance: Provenance, result: Result) -> bool:
    """A set's tours are closed, and keep no other rule."""
    return provenance.reference is not None and not (
        result.settings.open or result.settings.constraints
    )


def read_records(file: BinaryIO) -> Iterator[tuple[Record, int]]:
    """Give each record and the offset at which its line ends. A torn last line is passed over."""
    offset = 0
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
        offset += len(line)
        if line.isspace():
            continue
        try:
            fields = _parsed(line)
        except (ValueError, RecursionError):
            # A crash can leave a line short, or zeros where the rest should have been.
            start = line.rstrip(b"\0")[: len(LINE_START)]
            is_ours = LINE_START.startswith(start) and (start or number > 1)
            if is_ours and not line.endswith(b"\n") and len(line) < MAX_LINE_BYTES:
                return
            fields = None
        yield parse_record(fields, number), offset


def _parsed(line: bytes) -> Any:
    """The runs of one setting begin alike up to the seed, so that half is parsed only once."""
    opening, seed, rest = line.decode().partition(',"seed":')
    if seed and len(opening) < CACHED_CHARACTERS:
        with suppress(ValueError):
            return _parsed_opening(opening) | _decoded('{"seed":' + rest)
    return _decoded(opening + seed + rest)


@lru_cache(64)
def _parsed_opening(opening: str) -> Record:
    return _decoded(opening + "}")


def parse_record(fields: Any, line: int) -> Record:
    if not isinstance(fields, dict) or fields.get("package") != "gpu_hdpso":
        if line == 1:
            raise InputError("it is not a gpu_hdpso results file (see line 1)")
        raise InputError(f"line {line} is damaged or not a gpu_hdpso result; mend or delete it")
    if fields.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"line {line} has format version {fields.get('format_version')!r:.20}, and this "
            f"release reads up to {FORMAT_VERSION}; upgrade gpu_hdpso"
        )
    fields.setdefault("rules_revision", FIRST_REVISION)  # version 1 has none
    if fields["format_version"] < 3:
        fields |= {"effort": Settings.effort, "restarts": None}
    for key, types in RESULT_TYPES.items():
        if type(fields.get(key, ...)) not in types:
            raise InputError(f"line {line} has no valid {key}; mend or delete it")
    for key, types in OPTIONAL_TYPES.items():
        if type(fields.setdefault(key, None)) not in (*types, NOTHING):
            raise InputError(f"line {line} has no valid {key}; mend or delete it")
    try:
        fields["key"] = setting_key(fields["fingerprint"], fields, fields["rules_revision"])
        hash(fields["key"])  # a list or an object where a value belongs fails here
    except (KeyError, TypeError) as error:
        raise InputError(f"line {line} has a missing or damaged setting ({error})") from None
    return fields


def _curves(result: Result, points: int) -> Record:
    """Thin the curves, keeping more points early on, where a search changes fastest."""
    spread = np.linspace(1, 0, points)[::-1] ** 2
    kept = np.unique(np.rint(spread * (result.iterations - 1)).astype(int))[: result.iterations]
    if points >= result.iterations:
        kept = np.arange(result.iterations)
    curves = (result.history[kept].tolist(), result.diversity[kept].round(4).tolist())
    columns = ((kept + 1).tolist(), *(list(map(json_length, curve)) for curve in curves))
    return dict(zip(CURVE_KEYS, columns, strict=True))


_compact = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_decoded = json.JSONDecoder(parse_constant=int).decode  # so that NaN is a ValueError
