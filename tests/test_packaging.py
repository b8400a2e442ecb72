import json
import zipfile
from importlib.metadata import requires

import pytest
from helpers import ROOT, run_python
from packaging.requirements import Requirement


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_solves_away_from_the_checkout(tmp_path):
    built = run_python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    assert built.returncode == 0, built.stderr
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"gpu_hdpso"}
    where = run_python(
        "-c", "from gpu_hdpso.resources import *; print(data_folder('kernels'))", root=site
    )
    assert where.stdout.startswith(str(site))
    done = run_python(
        "-m", "gpu_hdpso", "--instance", "eil51", "--backend", "native", "--json", root=site
    )
    assert json.loads(done.stdout)["optimum"] == 426


@pytest.mark.parametrize("extra", ["cuda12", "cuda13"])
def test_the_test_extra_adds_no_second_cupy_or_toolkit_to_a_cuda_extra(extra):
    wanted = [
        requirement.name
        for requirement in map(Requirement, requires("gpu-hdpso"))
        for name in ("test", extra)
        if requirement.marker and requirement.marker.evaluate({"extra": name})
    ]
    assert sorted(name for name in wanted if "cuda" in name) == ["cuda-toolkit", f"cupy-{extra}x"]
