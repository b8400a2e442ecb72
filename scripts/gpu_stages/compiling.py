"""Fill the caches with every build of the kernels, on all cores at once."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.native.build import load_library
from gpu_hdpso.diagnosis.programs import VARIANTS
from gpu_hdpso.limits import usable_cores
from gpu_stages.processes import Finding, Runner

MOST_PROCESSES = 8  # each opens the GPU, which takes some of its memory
# The slowest come first, so that the processes end at about the same time.
BUILDS = [
    ("native", "host/edge.cpp", None),
    ("native", "host/swarm.cpp", None),
    *(("cuda", "edge.cu", variant) for variant in VARIANTS["edge.cu"]),
    *(("cuda", "swarm.cu", variant) for variant in VARIANTS["swarm.cu"]),
    *(("cuda", "ruin.cu", variant) for variant in VARIANTS["ruin.cu"]),
    *(("cuda", "improve.cu", variant) for variant in VARIANTS["improve.cu"]),
    *(("cuda", "baselines.cu", variant) for variant in VARIANTS["baselines.cu"]),
    ("native", "host/baselines.cpp", None),
    ("native", "host/ruin.cpp", None),
    ("native", "host/improve.cpp", None),
]


def compile_kernels(runner: Runner) -> None:
    """What fails here is left for the stage that needs it to report."""
    if runner.has_compiled:
        return
    count = min(usable_cores(), MOST_PROCESSES)
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(lambda first: runner.worker(compile_share, first, count), range(count)))
    runner.has_compiled = True


def compile_share(first: int, step: int) -> Iterator[Finding]:
    for backend, program, variant in BUILDS[first::step]:
        if backend == "native":
            load_library(program)
        else:
            CudaBackend().load(program, variant)
        yield {"compiled": program, "variant": variant}
