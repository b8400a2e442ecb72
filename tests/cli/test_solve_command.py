import json
import os
import pty
import signal
import subprocess

import pytest
from helpers import COMMAND, INPUTS

from gpu_hdpso import solve

QUICK = ("--instance", "eil51", "--iterations", 20)


def test_json_is_one_object_with_every_run(cli):
    status, output, _ = cli(*QUICK, "--seed", 5, "--runs", 3, "--json", "--backend", "native")
    answer = json.loads(output)
    assert status == 0
    assert [run["seed"] for run in answer["runs"]] == [5, 6, 7]
    assert answer["length"] == min(run["length"] for run in answer["runs"])
    assert answer["tour"] == solve("eil51", backend="native", **answer["replay"]).tour
    facts = {
        "instance": "eil51",
        "cities": 51,
        "metric": "EUC_2D",
        "strategy": "nearest",
        "backend": "native",
    }
    assert facts.items() <= answer.items()
    assert answer["seconds"] > 0


def test_the_table_has_statistics_and_a_gap_only_where_the_optimum_applies(cli):
    output = cli(*QUICK, "--runs", 3)[1]
    assert "above the optimum, 426" in output
    assert "Geometric mean" in output
    assert "optimum" not in cli(*QUICK, "--open")[1] + cli(*QUICK, "--metric", "euclidean")[1]
    assert os.listdir() == []


def test_edge_is_recommended_only_when_no_strategy_was_named(cli):
    assert cli(*QUICK)[2].count("--strategy edge gives shorter tours") == 1
    assert "edge" not in cli(*QUICK, "--strategy", "nearest")[2]
    assert cli(*QUICK, "--quiet")[2] == ""
    assert "edge" in solve.__doc__.splitlines()[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--instance", "eil15"), "Did you mean eil51"),
        (("--instance", "."), "folder"),
        (("--quiet",), "--instance"),
        ((*QUICK, "--particles", 0), "particles must be at least 1"),
        ((*QUICK, "--time-limit", -1), "more than 0"),
        ((*QUICK, "--time-limit", "nan"), "finite"),
        ((*QUICK, "--runs", 0), "runs must be at least 1"),
        ((*QUICK, "--runs", 10**12), "use a sweep"),
        ((*QUICK, "--particles", 10**9), "particles would fit"),
        ((*QUICK, "--threads", 0), "threads"),
        ((*QUICK, "--q0", 2), "from 0 to 1"),
        ((*QUICK, "--metric", "crow"), "unknown metric"),
        ((*QUICK, "--strategy", "best"), "strategy must be one of"),
        ((*QUICK, "--start", 52), "no city"),
        ((*QUICK, "--initial-tour", "missing.tour"), "missing.tour"),
        (("--instance", INPUTS / "matrix_labelled.csv", "--end", "Dok"), "Did you mean Dock"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, words, message):
    status, output, errors = cli(*words)
    [line] = errors.splitlines()
    assert (status, output) == (2, "")
    assert message in line


def test_a_forbidden_arc_is_reported_even_when_quiet(cli, write):
    path = write(",A,B,C,D\nA,0,1,1,1\nB,,0,,\nC,1,1,0,1\nD,1,1,1,0")
    status, output, errors = cli("--instance", path, "--json", "--quiet")
    assert status == 0
    assert "B to " in errors
    assert {"feasible": False, "length": None}.items() <= json.loads(output).items()


def test_standard_input_is_read():
    done = subprocess.run(
        [*COMMAND, "--instance", "-", "--json"], input=b"0 0\n3 4\n3 0\n", capture_output=True
    )
    assert json.loads(done.stdout)["length"] == 12


def test_ctrl_c_on_a_terminal_shows_and_saves_the_best_tour(tmp_path):
    words = [
        "--instance",
        "eil51",
        "--time-limit",
        "400",
        "--json",
        "--output",
        tmp_path / "out.json",
    ]
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, *words],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(terminal)
    shown = b""
    while b"iteration" not in shown:  # the progress bar
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    answer = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    assert process.returncode == 130
    assert answer["runs"][0]["stopped"] == "interrupted"
    assert json.loads((tmp_path / "out.json").read_text())["tour"] == answer["tour"]


@pytest.mark.parametrize("command", [[], ["sweep"], ["report"], ["reproduce"], ["doctor"]])
def test_each_command_has_help(cli, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        cli(*command, "--help")
    text = capsys.readouterr().out
    name = " ".join(["gpu-hdpso", *command])
    assert text.startswith(f"usage: {name}")
    assert text.index(f"examples:\n  {name}") < text.index("--help")


def test_the_bare_command_shows_how_to_begin(cli):
    status, output, error = cli()
    assert (status, error) == (0, "")
    assert "gpu-hdpso stops.csv" in output
    assert "--start" in output
    assert len(output.splitlines()) < 24
