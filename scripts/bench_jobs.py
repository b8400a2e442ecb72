"""Measure a plotter's strokes beside vpype, and how a street network's cost grows.
Needs `.[bench]`."""

import argparse
from pathlib import Path
from time import perf_counter

import generated
from measuring import WHERE, in_fresh_process, parse_arguments, print_table, run_parts

from gpu_hdpso import Instance, solve

STREETS = """
import sys, time; sys.path.append({folder!r}); import generated, psutil, scipy.sparse.csgraph
graph = generated.street_network({nodes})
before, began = psutil.Process().memory_info().rss / 1e6, time.perf_counter()
stops = list(range(0, len(graph), len(graph) // 200))[:200]
gpu_hdpso.solve(graph, stops=stops, strategy="edge", effort="quick", threads=1, **{where})
answer = time.perf_counter() - began, before
"""


def plotter() -> None:
    import vpype
    import vpype_cli

    rows = []
    for count in (500, 2000, 10_000):
        ends = generated.strokes(count)
        document = vpype.Document(vpype.LineCollection(ends @ [1, 1j]))
        began = perf_counter()
        theirs = vpype_cli.execute("linesort --two-opt", document).pen_up_length()
        seconds = perf_counter() - began
        options = {"strategy": "edge", "open": True, "threads": 1, "time_limit": seconds}
        ours = solve(Instance.from_strokes(ends), **options, **WHERE).length
        rows.append([f"{count:,}", f"{seconds:.2g} s", f"{ours / theirs - 1:+.1%}"])
    header = ["Strokes", "vpype's time", "Our pen-up travel in that time"]
    print_table("Beside linesort --two-opt", header, rows)


def streets() -> None:
    rows = []
    for nodes in (30_000, 300_000):
        code = STREETS.format(folder=str(Path(__file__).parent), nodes=nodes, where=WHERE)
        _, peak, answer = in_fresh_process(code)
        assert isinstance(answer, list)
        rows.append([f"{nodes:,}", f"{answer[0]:.1f} s", f"{peak - answer[1]:.0f} MB"])
    print_table("200 stops in a networkx graph", ["Nodes", "Time", "Memory beyond the graph"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of plotter, streets (default: all)")
    run_parts({"plotter": plotter, "streets": streets}, parse_arguments(parser).parts, parser)


if __name__ == "__main__":
    main()
