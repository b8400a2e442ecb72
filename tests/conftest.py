import ctypes
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from gpu_hdpso.backends.cuda.installation import CUPY_PACKAGES, installed

CACHE = Path(__file__).parents[1] / ".pytest_cache"
os.environ.setdefault("GPU_HDPSO_CACHE", str(CACHE / "builds"))
os.environ.setdefault("CUPY_CACHE_DIR", str(CACHE / "cupy"))


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A background job starts with SIGINT ignored, and so would every process that it starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each kernel variant takes NVRTC up to 13 s, so tests that run on the device count as slow.
    The headline command, in backends/cuda, stays among the quick ones."""
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        if "gpu" in item.fixturenames or any(
            value == "cuda" for value in given.values() if isinstance(value, str)
        ):
            item.add_marker(pytest.mark.slow)


def has_gpu():
    try:
        return ctypes.CDLL("libcuda.so.1").cuInit(0) == 0
    except OSError:
        return False


@pytest.fixture(scope="session")
def cuda_toolchain():
    """CuPy, both NVRTCs and g++. In CI their absence is a failure and not a skip."""
    wanted = ["cupy-cuda13x", "nvidia-cuda-nvrtc", "nvidia-cuda-nvrtc-cu12"]
    if sys.platform != "linux" or installed(wanted) != wanted or not shutil.which("g++"):
        reason = "needs Linux, g++ and the simulator extra"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def simulated_gpu(request):
    if has_gpu() and installed(CUPY_PACKAGES):
        return None
    request.getfixturevalue("cuda_toolchain")
    from simulated_device.device import Hardware, install

    return install(Hardware(devices=0))


@pytest.fixture
def gpu(simulated_gpu):
    """The real GPU where there is one. The simulated one exists only while a test asks for it."""
    if simulated_gpu:
        simulated_gpu.hardware.devices = 2
    yield
    if simulated_gpu:
        simulated_gpu.hardware.devices = 0


@pytest.fixture
def checked_build(monkeypatch):
    """Makes the native backend assert its indices, its scratch bounds and the gain of each move."""
    monkeypatch.setenv("CXXFLAGS", "-DCHECKED -O1")


@pytest.fixture(params=["numpy", "native", "cuda"])
def backend(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture(params=["native", "cuda"])
def kernel_backend(request):
    if request.param == "cuda":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture
def no_installed_library(monkeypatch, tmp_path):
    monkeypatch.setattr("gpu_hdpso.backends.native.prebuilt.FOLDER", tmp_path / "nothing")


@pytest.fixture
def tsplib():
    if not os.environ.get("GPU_HDPSO_INSTANCES"):
        pytest.skip("set GPU_HDPSO_INSTANCES to a folder of TSPLIB files")
    return Path(os.environ["GPU_HDPSO_INSTANCES"])


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in an empty folder: (status, stdout, stderr)."""
    from gpu_hdpso.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file
