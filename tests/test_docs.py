"""The manual's `sh` and `python` examples run. Those marked `console` or `py` need other machines."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def with_needs(page):
    marks = [pytest.mark.needs("torch")] if "import torch" in page.read_text() else []
    return pytest.param(page, marks=marks, id=page.stem)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [with_needs(page) for page in PAGES if blocks(page, "sh") or blocks(page, "python")]
)
def test_a_pages_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = [
        block.replace(".venv/bin/", "")
        for block in blocks(page, "sh")
        if "pip install" not in block
    ]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = subprocess.run(
        ["sh", "-ec", "".join(commands)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert shell.returncode == 0, shell.stderr
    python = run_python("-c", "\n".join(blocks(page, "python")), root=tmp_path)
    assert python.returncode == 0, python.stderr
    if page.stem == "study":
        assert "\\begin{tabular}" in python.stdout
        assert "or\\_opt.cuh" in python.stdout
        assert "Wins/ties/losses" in (tmp_path / "table.tex").read_text()
        assert blocks(page, "toml")[0] in (tmp_path / "examples/study.toml").read_text()
        assert (tmp_path / "convergence.pdf").stat().st_size > 5000


@pytest.mark.needs("highspy")
def test_the_readme_shows_the_real_output(cli):
    output = " ".join(cli(ROOT / "examples/capitals.csv")[1].split())
    for line in blocks(ROOT / "README.md", "text")[0].splitlines():
        assert " ".join(line.removesuffix("...").split()) in output
