"""Measure what files cost: a sweep beside `solve_many`, resuming, reporting, and
loading beside NumPy."""

from __future__ import annotations

import argparse
import gzip
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from measuring import WHERE, best_seconds, in_fresh_process, parse_arguments, print_table, run_parts

import gpu_hdpso


def sweeps(folder: Path) -> None:
    results = folder / "results.jsonl"
    rows = []

    def fresh_sweep(runs: int, iterations: int) -> None:
        results.unlink(missing_ok=True)
        gpu_hdpso.sweep("eil51", results, runs=runs, iterations=iterations, **WHERE)

    for runs, iterations in ((100, 1000), (2000, 20)):
        plain = partial(gpu_hdpso.solve_many, "eil51", range(runs), iterations=iterations, **WHERE)
        direct, swept = best_seconds([plain, partial(fresh_sweep, runs, iterations)], repeats=5)
        rows.append(
            [
                f"Sweep throughput over solve_many's, {runs:,} runs of {iterations:,} iterations",
                f"{direct / swept:.0%}",
            ]
        )
    for runs in (10_000, 100_000):
        results.unlink()
        options = {"runs": runs, "particles": 10, "iterations": 10} | WHERE
        code = f"gpu_hdpso.sweep('eil51', {str(results)!r}, **{options})"
        rows.append(
            [f"Peak memory, a sweep of {runs:,} short runs", f"{in_fresh_process(code)[1]:.0f} MB"]
        )
    rows.append(["Resuming those 100,000, whole process", f"{in_fresh_process(code)[0]:.1f} s"])
    code = f"gpu_hdpso.report({str(results)!r}).render('html')"
    rows.append(["Reporting on them as HTML, whole process", f"{in_fresh_process(code)[0]:.1f} s"])
    print_table("Sweeps", ["Measure", "Value"], rows)


def loading(folder: Path) -> None:
    import openpyxl

    points = np.random.default_rng(0).uniform(-80, 80, (100_000, 2)).round(6).tolist()
    rows = [f"Stop {row},{x},{y}" for row, (x, y) in enumerate(points)]
    nodes = "".join(f"{row} {x} {y}\n" for row, (x, y) in enumerate(points, 1))
    header = "TYPE: TSP\nDIMENSION: {}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    table = "\n".join(["name,lat,lon", *rows])
    files = {
        "100,000 rows of CSV": table.encode(),
        "The same with decimal commas": table.replace(",", ";").replace(".", ",").encode(),
        "100,000 cities of TSPLIB": (header.format(100_000) + nodes).encode(),
        "Refusing a header of a billion cities": header.format(10**9).encode(),
        "Refusing 1 GB of gzip": gzip.compress(b"1 2\n" * 2_500_000) * 100,
    }
    paths = {
        name: folder / str(number) for number, name in enumerate([*files, "100,000 rows of xlsx"])
    }
    for name, content in files.items():
        paths[name].write_bytes(content)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("name", "x", "y"), *((f"Stop {row}", *point) for row, point in enumerate(points))]:
        sheet.append(row)
    book.save(paths["100,000 rows of xlsx"])

    def load(name: str) -> None:
        with suppress(gpu_hdpso.InputError if name.startswith("Refusing") else ()):
            gpu_hdpso.load(paths[name])

    peer = partial(
        np.genfromtxt, folder / "0", delimiter=",", dtype=None, names=True, encoding="utf-8"
    )
    peer_seconds, *seconds = best_seconds(
        [peer, *(partial(load, name) for name in paths)], repeats=3
    )
    lines = [
        [name, f"{taken:.2f} s", f"{taken / peer_seconds:.1f}"]
        for name, taken in zip(paths, seconds, strict=True)
    ]
    print_table("Loading", ["File", "Time", "Over numpy.genfromtxt on the CSV"], lines)


def wide_tables(folder: Path) -> None:
    """Each file is read in a process of its own, so that the peak memory is that file's."""
    costs = np.random.default_rng(0).uniform(0, 10_000, (3000, 3000)) * (1 - np.eye(3000))
    matrix = folder / "matrix"
    too_large = folder / "too large"
    endless = folder / "endless"
    np.savetxt(matrix, costs, "%.2f", ",")
    too_large.write_text(("0" + ",7" * 10_000 + "\n") * 10_001)
    endless.write_text("17," * 15_000_000)
    peer = in_fresh_process(f"import numpy; numpy.loadtxt({str(matrix)!r}, delimiter=',')")
    refusing = "import contextlib\nwith contextlib.suppress(gpu_hdpso.InputError): "
    rows = []
    for name, path, prefix in (
        ("A matrix of 3,000 places in CSV", matrix, ""),
        ("Refusing a matrix of 10,001 places", too_large, refusing),
        ("Refusing one line of 15 million cells", endless, refusing),
    ):
        seconds, megabytes, _ = in_fresh_process(f"{prefix}gpu_hdpso.load({str(path)!r})")
        ratios = f"{seconds / peer[0]:.1f} and {megabytes / peer[1]:.1f}"
        rows.append([name, f"{seconds:.1f} s", f"{megabytes:.0f} MB", ratios])
    header = ["File", "Whole process", "Peak memory", "Over numpy.loadtxt on the matrix"]
    print_table("Wide tables", header, rows)


def writing(folder: Path) -> None:
    points = np.random.default_rng(0).uniform(-80, 80, (100_000, 2)).round(6).tolist()
    rows = (f"Stop {row},{x},{y}" for row, (x, y) in enumerate(points))
    stops = folder / "stops.csv"
    stops.write_text("\n".join(["name,lat,lon", *rows]))
    result = gpu_hdpso.solve(stops, strategy="edge", particles=1, iterations=0, **WHERE)
    saves = [partial(gpu_hdpso.save, result, folder / name) for name in ("a.csv", "a.xlsx")]
    table, workbook = best_seconds(saves, repeats=3)
    row = ["100,000 stops", f"{table:.2f} s", f"{workbook:.2f} s", f"{workbook / table:.1f}"]
    print_table("Writing", ["Route", "CSV", "Workbook", "Workbook over CSV"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of loading, wide, writing, sweeps (default: all)")
    arguments = parse_arguments(parser)
    with tempfile.TemporaryDirectory() as folder:
        parts = {"loading": loading, "wide": wide_tables, "writing": writing, "sweeps": sweeps}
        in_folder = {name: partial(part, Path(folder)) for name, part in parts.items()}
        run_parts(in_folder, arguments.parts, parser)


if __name__ == "__main__":
    main()
