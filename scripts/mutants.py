"""Count how many deliberate faults the tests notice. It needs: pip install cosmic-ray
pytest-cov

Cosmic Ray lists the mutants of the chosen packages, and a seeded sample of them is made, one at a
time, in a copy of the checkout. Each meets the quickest of the tests that run its line, for up to
--seconds, so the share caught is a lower bound. This takes minutes and is not part of CI.
"""

from __future__ import annotations

import argparse
import ast
import difflib
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from coverage import CoverageData

ROOT = Path(__file__).parents[1]
PYTEST = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider"]


class Mutant(NamedTuple):
    path: Path
    operator: str
    occurrence: int
    line: int


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Leave out those in type annotations, which are never run."""
    tree = ast.parse(path.read_text())
    annotations = [
        ((found.lineno, found.col_offset), (found.end_lineno, found.end_col_offset))
        for node in ast.walk(tree)
        if (found := getattr(node, "annotation", None) or getattr(node, "returns", None))
    ]
    nodes = list(ast_nodes(get_ast(path.read_text())))
    for name in plugins.operator_names():
        kind = plugins.get_operator(name)
        if not kind.arguments():
            places = (start for node in nodes for start, _ in kind().mutation_positions(node))
            for occurrence, place in enumerate(places):
                if not any(start <= place < end for start, end in annotations):
                    yield Mutant(path, name, occurrence, place[0])


def measured_tests(folder: Path) -> tuple[CoverageData, dict[str, float]]:
    """Say which tests run each line, and the seconds of each that passes."""
    options = ["--cov=gpu_hdpso", "--cov-context=test", "--cov-report=", "--junitxml=times.xml"]
    subprocess.run([*PYTEST, *options], cwd=folder, capture_output=True)
    coverage = CoverageData(str(folder / ".coverage"))
    coverage.read()
    return coverage, {
        f"{case.attrib['classname'].replace('.', '/')}.py::{case.attrib['name']}": float(
            case.attrib["time"]
        )
        for case in ElementTree.parse(folder / "times.xml").iter("testcase")
        if not len(case)  # one that fails or skips without a mutant proves nothing
    }


def chosen_tests(mutant: Mutant, coverage: CoverageData, times: dict, seconds: float) -> list[str]:
    by_line = coverage.contexts_by_lineno(str(mutant.path))
    contexts = set(by_line.get(mutant.line, [""]))
    if contexts == {""}:  # it runs on import, so any test of its file may notice
        contexts = set().union(*by_line.values())
    chosen = []
    for test in sorted(
        {name.rpartition("|")[0] for name in contexts} & times.keys(), key=times.get
    ):
        if (seconds := seconds - times[test]) > 0 or not chosen:
            chosen.append(test)
    return chosen


def is_caught(mutant: Mutant, tests: list[str], folder: Path, seconds: float) -> bool:
    source = mutant.path.read_text()
    mutated = mutate_code(source, plugins.get_operator(mutant.operator)(), mutant.occurrence)
    mutant.path.write_text(mutated)
    try:
        command = [*PYTEST, "-x", "-n0", *(tests or ["tests/test_entry_points.py"])]
        if subprocess.run(command, cwd=folder, capture_output=True, timeout=4 * seconds).returncode:
            return True
    except subprocess.TimeoutExpired:
        return True
    finally:
        mutant.path.write_text(source)
    change = [
        line for line in difflib.ndiff(source.splitlines(), mutated.splitlines()) if line[0] in "+-"
    ]
    print(f"{mutant.path.relative_to(folder)}:{mutant.line}", *change, sep="\n", flush=True)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", nargs="*", default=["problem", "engine", "search", "reports"])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=25)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary, "copy")
        shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        coverage, times = measured_tests(folder)
        paths = (sorted((folder / "gpu_hdpso" / name).rglob("*.py")) for name in arguments.packages)
        every = [mutant for package in paths for path in package for mutant in mutants_of(path)]
        caught = 0
        for mutant in random.Random(arguments.seed).sample(every, arguments.count):
            tests = chosen_tests(mutant, coverage, times, arguments.seconds)
            caught += is_caught(mutant, tests, folder, arguments.seconds)
    print(f"{caught} of {arguments.count} mutants were caught, sampled from {len(every):,}.")


if __name__ == "__main__":
    main()
