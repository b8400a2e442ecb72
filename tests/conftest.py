import ctypes
import logging
import os
import shutil
import signal
import sys
from functools import cache
from pathlib import Path

import pytest

from gpu_hdpso.backends.cuda.installation import CUPY_PACKAGES, installed

CACHE = Path(__file__).parents[1] / ".pytest_cache"
os.environ.setdefault("GPU_HDPSO_CACHE", str(CACHE / "builds"))
os.environ.setdefault("CUPY_CACHE_DIR", str(CACHE / "cupy"))
pytest_plugins = ["missing_packages"]


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A background job starts with SIGINT ignored, and so would every process that it starts."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that use a GPU. On the simulated device they are slow too. The headline
    command, in backends/cuda, stays among the quick ones."""
    for item in items:
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        names_cuda = any(isinstance(value, str) and value == "cuda" for value in given)
        if "gpu" not in item.fixturenames and not names_cuda:
            continue
        is_only_simulated = {"device", "cuda_toolchain"} & set(item.fixturenames)
        if not is_only_simulated:
            item.add_marker(pytest.mark.gpu)
        if is_only_simulated or not uses_real_gpu():
            item.add_marker(pytest.mark.slow)


def pytest_report_header():
    return f"cuda backend: on {'a real GPU' if uses_real_gpu() else 'the simulated device'}"


@cache
def uses_real_gpu():
    """Setting SIMULATED_DEVICE keeps the tests off a real one."""
    if "SIMULATED_DEVICE" in os.environ or not installed(CUPY_PACKAGES):
        return False
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return driver.cuInit(0) == 0


def require(is_met, need):
    """In CI what is missing is a failure and not a skip."""
    if not is_met:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {need}")


def has_cuda_toolchain():
    return sys.platform == "linux" and installed(["cupy-cuda13x"]) and shutil.which("g++")


@pytest.fixture(scope="session")
def cuda_toolchain():
    require(has_cuda_toolchain(), "Linux, g++ and the simulator extra")


@pytest.fixture(autouse=True, scope="session")
def simulator_comes_first(request):
    """Install the simulated device before any test imports CuPy, as `doctor` does."""
    items = request.session.items
    is_needed = any("gpu" in item.fixturenames or item.get_closest_marker("gpu") for item in items)
    if is_needed and has_cuda_toolchain():
        request.getfixturevalue("simulated_gpu")


@pytest.fixture(scope="session")
def both_nvrtcs(cuda_toolchain):
    wanted = ["nvidia-cuda-nvrtc", "nvidia-cuda-nvrtc-cu12"]
    require(installed(wanted) == wanted, "NVRTC 12 and 13, from the simulator extra")


@pytest.fixture(scope="session")
def simulated_gpu(request):
    if uses_real_gpu():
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
def device(gpu, simulated_gpu, caplog):
    if simulated_gpu is None:
        pytest.skip("looks into the simulated device")
    caplog.set_level(logging.INFO, "gpu_hdpso")
    return simulated_gpu


@pytest.fixture
def checked_build(monkeypatch):
    """Make the native backend assert its indices, its scratch bounds and the gain of each move."""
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
    """Run the command line in this process, in an empty folder: (status, stdout, stderr)."""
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
