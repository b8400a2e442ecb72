"""The shared code knows no method, and the recipes of CONTRIBUTING.md work when followed."""

import json
import re

import pytest
from helpers import ROOT, copy_of_checkout, run_python

PACKAGE = ROOT / "gpu_hdpso"
MANUAL = (ROOT / "docs/architecture.md").read_text() + (ROOT / "CONTRIBUTING.md").read_text()


def sources(folder):
    files = list((PACKAGE / folder).rglob("*.py"))
    assert files
    return {path.name: path.read_text() for path in files}


@pytest.mark.parametrize("folder", ["backends", "engine", "batching"])
def test_the_shared_code_names_no_method(folder):
    names = r"swarm|\bedge|ruin|mutation|anneal|genetic|\b(sa|ga|ant|nearest)\b|[\"']hdpso"
    assert not [name for name, text in sources(folder).items() if re.search(names, text, re.I)]


@pytest.mark.parametrize(
    "folder", ["search", "geometry", "batching", "backends", "methods", "certificates", "engine"]
)
def test_no_search_reads_the_provenance_or_asks_the_settings_what_to_solve(folder):
    pattern = r"provenance|(?:instance|model)\.origin|settings\.(?:open|start|end)\b"
    assert not [name for name, text in sources(folder).items() if re.search(pattern, text)]


def test_every_file_that_the_page_names_exists():
    for name in re.findall(r"`([\w/]+\.(?:py|txt|cuh|json))`", MANUAL):
        found = [*ROOT.glob(name), *PACKAGE.glob(f"**/{name}"), *ROOT.glob(f"tests/**/{name}")]
        assert found or "descent" in name, name


def test_a_method_is_one_folder_and_one_line(tmp_path):
    """The method is the one that the manual shows."""
    root = copy_of_checkout(tmp_path)
    method, line = re.findall(r"^```py\n(.*?)^```", MANUAL, re.M | re.S)
    (root / "gpu_hdpso/methods/descent").mkdir()
    (root / "gpu_hdpso/methods/descent/method.py").write_text(method)
    registry = root / "gpu_hdpso/search/registry.py"
    registry.write_text(registry.read_text().replace("METHODS = {\n", "METHODS = {\n" + line))

    def command(words):
        done = run_python("-m", "gpu_hdpso", *words.split(), root=root)
        return done.returncode, done.stdout, done.stderr

    status, output, errors = command("--instance eil51 --strategy descent --start 7 --end 9 --json")
    assert status == 0, errors
    answer = json.loads(output)
    assert (answer["strategy"], answer["backend"], answer["open"]) == ("descent", "numpy", True)
    assert (answer["tour"][0], answer["tour"][-1], len(set(answer["tour"]))) == (6, 8, 51)
    assert answer["length"] < 600  # a random tour has about 1,650

    grid = "--instance burma14 --strategy descent ant --runs 3 --iterations 20"
    assert command(f"sweep {grid} --output runs.jsonl")[0] == 0
    assert "descent" in command("report runs.jsonl")[1]
    assert (
        "numpy backend only" in command("--instance eil51 --strategy descent --backend native")[2]
    )
    assert "only the strategy ruin" in command("--instance eil51 --strategy descent --routes 2")[2]
