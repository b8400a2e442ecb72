import json
import re
import sys
import zipfile
from importlib.metadata import requires

import pytest
from helpers import ROOT, run_python
from packaging.requirements import Requirement

from gpu_hdpso import solve


def built(folder, *words, **environment):
    done = run_python(
        "-m", "build", "--no-isolation", "--outdir", folder, *words, ROOT, **environment
    )
    assert done.returncode == 0, done.stderr
    (wheel,) = folder.glob("*.whl")
    site = folder / "site"
    zipfile.ZipFile(wheel).extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"gpu_hdpso"}
    return wheel, site


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_solves_with_no_compiler_away_from_the_checkout(tmp_path):
    wheel, site = built(tmp_path, CXXFLAGS="-O0")
    assert re.search("-py3-none-(?!any)", wheel.name)
    code = "from gpu_hdpso.resources import *; print(data_folder('kernels'))"
    assert run_python("-c", code, root=site).stdout.startswith(str(site))
    bare = {"PATH": "", "CXX": "", "CXXFLAGS": "", "GPU_HDPSO_CACHE": str(tmp_path / "cache")}
    for strategy in ("nearest", "edge"):
        words = ("--instance", "eil51", "--backend", "native", "--strategy", strategy, "--json")
        answer = json.loads(run_python("-m", "gpu_hdpso", *words, root=site, **bare).stdout)
        assert answer["optimum"] == 426
        assert answer["tour"] == solve("eil51", strategy=strategy).tour
    assert not (tmp_path / "cache").exists()
    if sys.platform == "linux":
        verdict = " ".join(run_python("-m", "auditwheel", "show", wheel).stdout.split())
        assert re.search('consistent with the following platform tag: "(many|musl)linux', verdict)


@pytest.mark.needs("build")
def test_with_no_compiler_the_build_still_succeeds(tmp_path):
    wheel, site = built(tmp_path, "--wheel", CXX="no-such-compiler")
    assert wheel.name.endswith("py3-none-any.whl")
    assert not (site / "gpu_hdpso/_native").exists()


@pytest.mark.parametrize("extra", ["cuda12", "cuda13"])
@pytest.mark.needs("gpu-hdpso")
def test_the_test_extra_adds_no_second_cupy_or_toolkit_to_a_cuda_extra(extra):
    wanted = [
        requirement.name
        for requirement in map(Requirement, requires("gpu-hdpso"))
        for name in ("test", extra)
        if requirement.marker and requirement.marker.evaluate({"extra": name})
    ]
    assert sorted(name for name in wanted if "cuda" in name) == ["cuda-toolkit", f"cupy-{extra}x"]
