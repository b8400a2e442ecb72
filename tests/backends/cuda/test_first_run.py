"""What goes wrong on a first run with a real card: installs, start-up, other GPUs, forks."""

import pytest
from helpers import run_python, run_simulated

pytestmark = [pytest.mark.usefixtures("cuda_toolchain"), pytest.mark.slow]  # a process each

BURMA = ("--instance", "burma14", "--backend", "cuda", "--iterations", 2)
MAIN = "import sys; from gpu_hdpso.cli.main import main; sys.exit(main({!r}))"


def passes(code, **hardware):
    done = run_simulated("-c", "import gpu_hdpso, numpy as np, pytest\n" + code, **hardware)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def refusal(done):
    [message] = done.stderr.splitlines()
    assert done.returncode == 3
    return message


def after(code):
    return f"{code}\n{MAIN.format([*map(str, BURMA)])}"


@pytest.mark.parametrize(
    ("hardware", "cause", "cure"),
    [
        ({"start_error": 35, "driver_version": 0}, "no NVIDIA driver", "Install"),
        ({"start_error": 35, "driver_version": 11040}, "too old", "Update the driver"),
        ({"start_error": 35, "driver_version": 12040}, "too old", "cupy-cuda13x nvidia-cuda-nvrtc"),
        ({"start_error": 803}, "do not match", "Reboot"),
        ({"devices": 0}, "no CUDA device", "CUDA_VISIBLE_DEVICES"),
        ({"has_nvrtc": False}, "NVRTC", '"cuda-toolkit[nvrtc,cudart]==13.*"'),
        (
            {"architecture": 61},
            "sm_61",
            'nvidia-cuda-runtime cuda-toolkit, then pip install "gpu-hdpso[cuda12]"',
        ),
        ({"launch_error": 702}, "watchdog", "--backend native"),
        ({"busy_devices": [0]}, "GPU 0 failed", "nvidia-smi"),
    ],
)
def test_each_reason_for_no_cuda_exits_3_with_its_cure(hardware, cause, cure):
    message = refusal(run_simulated(*BURMA, "--quiet", **hardware))
    assert cause in message
    assert cure in message


def test_no_cupy_and_no_such_device_exit_3():
    done = run_python("-c", after("import sys; sys.modules['cupy'] = None"))
    assert "CuPy is not installed" in refusal(done)
    assert "from 0 to 1" in refusal(run_simulated(*BURMA, "--device", 2))


CUPY_FOR_12 = "import cupy; cupy.cuda.runtime.runtimeGetVersion = lambda: 12090"


@pytest.mark.parametrize("hardware", [{"architecture": 61}, {"driver_version": 12040}])
def test_an_nvrtc_13_left_behind_is_named(hardware):
    message = refusal(run_simulated("-c", after(CUPY_FOR_12), **hardware))
    assert "for CUDA 12 but loads NVRTC 13" in message
    assert "pip uninstall nvidia-cuda-nvrtc nvidia-cuda-runtime cuda-toolkit," in message
    assert "cupy-cuda" not in message
    assert "==12.*" in message


def test_an_nvrtc_13_that_works_with_cupy_for_12_only_gets_a_note():
    done = run_simulated("-c", after(CUPY_FOR_12))
    assert done.returncode == 0
    assert "loads NVRTC 13" in done.stderr


def test_two_cupys_are_both_named(tmp_path):
    record = tmp_path / "cupy_cuda12x-14.0.1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: cupy-cuda12x\nVersion: 14.0.1\n")
    done = run_python("-c", after(f"import sys; sys.path.append({str(tmp_path)!r})"))
    assert "twice" in refusal(done)
    assert "pip uninstall cupy-cuda12x cupy-cuda13x" in done.stderr


def test_an_empty_cupy_is_named(tmp_path):
    (tmp_path / "cupy").mkdir()
    (tmp_path / "cupy" / "__init__.py").touch()
    done = run_python("-c", after(f"import sys; sys.path.insert(0, {str(tmp_path)!r})"))
    assert "cupy package is empty" in refusal(done)


def test_a_cupy_cache_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    done = run_python("-m", "gpu_hdpso", *BURMA, CUPY_CACHE_DIR=str(tmp_path / "file" / "cache"))
    assert "set CUPY_CACHE_DIR" in refusal(done)


@pytest.mark.parametrize(
    ("hardware", "backend"),
    [({}, "cuda"), ({"load_error": 200}, "native"), ({"stolen_memory": 2**30}, "native")],
)
def test_starting_cuda_is_not_charged_to_the_time_limit(hardware, backend):
    code = f"""
from gpu_hdpso.backends import selection
from helpers import use_clock
selection.why_not_a_gpu = lambda *_: None
use_clock(lambda: device.seconds)
result = gpu_hdpso.solve("burma14", time_limit=1000, iterations=3)
assert device.seconds > 1000 > result.seconds and result.iterations == 3
assert result.backend == {backend!r}
"""
    passes(code, context_seconds=5000, **hardware)


def test_another_gpu_is_never_opened():
    code = """
gpu_hdpso.solve("burma14", device=1, iterations=2)
assert device.contexts == {1}
"""
    passes(code)
    passes(code, busy_devices=[0])


def test_a_gpu_that_the_caller_uses_stays_current():
    passes("""
import cupy
cupy.cuda.Device(0).use()
gpu_hdpso.solve("burma14", device=1, iterations=2)
assert device.current == 0 and device.launches[-1][1] == 1
""")


def test_a_forked_child_is_told_to_spawn():
    done = passes("""
import multiprocessing
gpu_hdpso.solve("burma14", backend="cuda", iterations=1)
child = multiprocessing.get_context("fork").Process(
    target=gpu_hdpso.solve, args=["burma14"], kwargs={"backend": "cuda"}
)
child.start(), child.join()
""")
    assert '"spawn"' in done.stderr
    assert "nvidia-smi" not in done.stderr.splitlines()[-1]
