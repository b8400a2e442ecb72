import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import copy_of_checkout, run_python

from gpu_hdpso.backends.binding.programs import program_source
from gpu_hdpso.backends.native import prebuilt
from gpu_hdpso.backends.native.toolchain import Compiler, words_of

BUILD = (
    "from gpu_hdpso.backends.native.build import load_library as l; l('operators.cu').batched_apply"
)
BARE = {"PATH": "", "CXX": "", "CXXFLAGS": "", "CUDA_VISIBLE_DEVICES": ""}
SOLVE = ("-m", "gpu_hdpso", "--instance", "burma14", "--iterations", 5)


def test_with_no_library_and_no_compiler_auto_uses_numpy_and_native_exits_3(tmp_path):
    root = copy_of_checkout(tmp_path)
    shutil.rmtree(root / "gpu_hdpso/_native", ignore_errors=True)
    auto, named = (
        run_python(*SOLVE, *more, root=root, **BARE) for more in ((), ("--backend", "native"))
    )
    assert auto.returncode == 0
    assert "Using the numpy backend" in auto.stderr
    assert "no C++ compiler" in auto.stderr
    assert "pip install" not in auto.stderr
    assert named.returncode == 3
    assert "apt install g++" in named.stderr
    twice = "import gpu_hdpso; [gpu_hdpso.solve('burma14', strategy='edge') for _ in 'ab']"
    assert run_python("-c", twice, root=root, **BARE).stderr.count("far slower numpy") == 1


def test_an_edited_kernel_never_runs_a_stale_library(tmp_path):
    root = copy_of_checkout(tmp_path)
    folder = root / "gpu_hdpso/_native"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    Compiler.chosen().build(
        program_source("operators.cu"), prebuilt.library_path(folder, "operators.cu", 1), ["-O0"]
    )
    assert run_python("-c", BUILD, root=root, **BARE).returncode == 0
    assert "not CXX" in run_python("-c", BUILD, root=root, **BARE | {"CXX": "missing"}).stderr
    with open(root / "kernels/swarm/apply.cuh", "a") as included:
        included.write("// edited\n")
    assert "no C++ compiler" in run_python("-c", BUILD, root=root, **BARE).stderr


def test_a_compiler_that_fails_is_named(cli, monkeypatch, no_installed_library):
    monkeypatch.setenv("CXX", "false")
    status, _, errors = cli("--instance", "burma14", "--backend", "native")
    assert status == 3
    assert "false failed" in errors


def test_a_compiler_that_cannot_tune_gets_a_second_try(cache):
    picky = cache / "a picky g++"
    picky.write_text('#!/bin/sh\ncase "$*" in *=native*) exit 1;; esac\nexec g++ "$@"')
    picky.chmod(0o755)
    assert run_python("-c", BUILD, CXX=str(picky)).returncode == 0
    assert list(cache.glob("*.so"))


def test_windows_keeps_its_backslashes():
    assert words_of(r'"C:\Program Files\g++.exe" -IC:\x', windows=True) == [
        r"C:\Program Files\g++.exe",
        r"-IC:\x",
    ]


@pytest.mark.parametrize(
    ("target", "wanted"), [("x86_64-w64-mingw32", "-static"), ("x86_64-pc-windows-msvc", "-shared")]
)
def test_flags_for_windows(monkeypatch, target, wanted):
    calls = []

    def run(command, **_):
        calls.append(command)
        return subprocess.CompletedProcess(command, 0, target, "")

    monkeypatch.setattr(subprocess, "run", run)
    Compiler(("c++",)).build("operators.cu", Path(__file__))
    assert wanted in calls[-1]
    assert "-fPIC" not in calls[-1]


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
from gpu_hdpso.diagnosis.cases import small_cases
for case in small_cases():
    case.run(backend="native")
"""
    done = run_python("-c", code, CXXFLAGS="-O0 -fsanitize=undefined -fno-sanitize-recover=all")
    assert done.returncode == 0, done.stderr
