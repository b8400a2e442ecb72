import subprocess
import sys

import pytest
from helpers import run_python

BUILD = "from gpu_hdpso.backends.native.build import load_library as l; l('operators.cu')[0].batched_apply"


def test_with_no_compiler_auto_uses_numpy_and_native_exits_3():
    words = ("-m", "gpu_hdpso", "--instance", "burma14", "--iterations", 5)
    bare = {"PATH": "", "CXX": "", "CUDA_VISIBLE_DEVICES": ""}
    auto, named = run_python(*words, **bare), run_python(*words, "--backend", "native", **bare)
    assert auto.returncode == 0 and "Using the numpy backend" in auto.stderr
    assert "no C++ compiler" in auto.stderr
    assert named.returncode == 3 and "apt install g++" in named.stderr


def test_a_compiler_that_fails_is_named(cli, monkeypatch):
    monkeypatch.setenv("CXX", "false")
    status, _, errors = cli("--instance", "burma14", "--backend", "native")
    assert status == 3 and "false failed" in errors


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_HDPSO_CACHE", str(tmp_path))
    monkeypatch.setenv("CXXFLAGS", "-O0 -U__AVX512BW__")
    return tmp_path


def test_builds_at_once_share_one_library_and_a_damaged_one_is_rebuilt(cache):
    builders = [subprocess.Popen([sys.executable, "-c", BUILD]) for _ in range(3)]
    assert [builder.wait() for builder in builders] == [0, 0, 0]
    [library] = cache.glob("*.so")
    library.write_bytes(library.read_bytes()[:5000])
    assert run_python("-c", BUILD).returncode == 0
    assert library.stat().st_size > 5000


def test_an_unusable_cache_only_costs_time(cache):
    (cache / "file").touch()
    assert run_python("-c", BUILD, GPU_HDPSO_CACHE=str(cache / "file" / "folder")).returncode == 0


@pytest.mark.slow
def test_the_kernels_have_no_undefined_behaviour():
    code = """
from gpu_hdpso.diagnosis.agreement import cases
for case in cases():
    case.run(backend="native")
"""
    done = run_python("-c", code, CXXFLAGS="-O0 -fsanitize=undefined -fno-sanitize-recover=all")
    assert done.returncode == 0, done.stderr
