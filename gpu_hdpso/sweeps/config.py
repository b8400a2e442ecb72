"""Read a sweep described in TOML."""

import sys
from pathlib import Path
from typing import Any

from gpu_hdpso.errors import InputError, naming
from gpu_hdpso.keywords import KEYWORDS
from gpu_hdpso.readers.fleet.side_table import names_file
from gpu_hdpso.readers.text.source import read_text
from gpu_hdpso.search.mutation import names_mutation
from gpu_hdpso.search.settings import check_names
from gpu_hdpso.sweeps.grid import listed
from gpu_hdpso.sweeps.solvers import find_solvers

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

SWEEP_KEYWORDS = ("instance", "output", "runs", "seed", "curves", "scheduler", "solvers", *KEYWORDS)
TEXT_HINTS = ("layout", "columns", "separator", "decimal", "encoding", "sheet")


def read_config(path: str) -> dict[str, Any]:
    """Give the keywords of `sweep`. Keys are the flags' names; paths count from the file's
    folder."""
    with naming(path):
        try:
            document = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not valid TOML: {error}") from None
        if list(document) == ["sweep"] and isinstance(document["sweep"], dict):
            document = document["sweep"]
        config = {key.replace("-", "_"): value for key, value in document.items()}
        check_names(config, SWEEP_KEYWORDS)
        for key in ("instance", "output", "initial_tour", "stops", "scheduler", *TEXT_HINTS):
            values = (
                listed(config.get(key, ""))
                if key in ("instance", "columns")
                else [config.get(key, "")]
            )
            if not all(isinstance(value, str) for value in values):
                raise InputError(f"{key} must be text in quotes")
    folder = Path(path).parent
    if "instance" in config:
        names = listed(config["instance"])
        config["instance"] = [folder / n if (folder / n).exists() else n for n in names]
    for key in {"output", "initial_tour", "stops"} & config.keys():
        config[key] = folder / config[key]
    for key in {"vehicles", "shipments"} & config.keys():
        if isinstance(config[key], str) and names_file(config[key]):
            config[key] = str(folder / config[key])
    if "strategy" in config:
        strategies = listed(config["strategy"])
        config["strategy"] = [folder / one if names_mutation(one) else one for one in strategies]
    if "solvers" in config:
        with naming(path):
            config["solvers"] = {
                s.name: s.function for s in find_solvers(config["solvers"], folder)
            }
    for key in {"start", "end"} & config.keys():
        config[key] = _as_ids(listed(config[key]))
    return config


def _as_ids(cities: Any) -> Any:
    """A number in the file is an id, as it is on the command line."""
    return list(map(_as_ids, cities)) if isinstance(cities, list) else str(cities)
