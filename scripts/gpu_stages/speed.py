"""The cuda backend beside native, on one core and on all, and beside what was predicted."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any, NamedTuple
from unittest import mock

from projection import recorded
from workloads import SMALL_WORKLOADS, WORKLOADS, Workload, differing_tours

from gpu_hdpso.backends.cuda.backend import CudaBackend
from gpu_hdpso.backends.cuda.launch import Kernel
from gpu_hdpso.backends.workload import why_not_a_gpu
from gpu_hdpso.diagnosis.full_card import plan_for
from gpu_hdpso.limits import usable_cores
from gpu_hdpso.search.method import method_of
from gpu_stages.processes import Finding, Runner
from gpu_stages.report import Outcome

HEADER = [
    "Work",
    "cuda",
    "Kernels",
    "Host",
    "Longest launch",
    "One core",
    "All cores",
    "Worth in cores",
    "auto expects",
    "auto takes",
    "The model (simulated)",
]


class Launch(NamedTuple):
    kernel: str
    start: Any  # CuPy's events
    end: Any


def run(runner: Runner) -> Outcome:
    done = runner.worker(time_workloads, runner.is_simulated)
    figures = done.findings
    table = [HEADER, *map(table_row, figures)]
    differing = [one["name"] for one in figures if one["differing_tours"]]
    faults = [f"{name} has other tours than on native" for name in differing]
    if done.failure:
        faults.append(done.failure)
    if faults:
        return Outcome("failed", "; ".join(faults), figures, table)
    cores = ", ".join(f"{one['name']} {one['worth_in_cores']:.3g}" for one in figures)
    return Outcome("passed", f"worth so many cores: {cores}", figures, table)


def table_row(figure: Finding) -> list[str]:
    times = ("cuda", "kernel", "host", "longest_launch", "one_core", "all_cores")
    model = figure["model"]
    auto = figure["auto"]
    outdated = "" if model["is_for_these_kernels"] else ", for earlier kernels"
    return [
        f"{figure['title']} ({figure['name']}, {figure['runs']:,} runs)",
        *(f"{figure[f'{time}_seconds']:.3g} s" for time in times),
        f"{figure['worth_in_cores']:.3g}",
        f"{auto['worth_in_cores']:.3g}",
        auto["backend"],
        f"{model['seconds']:.3g} s on {model['card']}{outdated}",
    ]


def time_workloads(is_small: bool) -> Iterator[Finding]:
    backend = CudaBackend()
    cores = usable_cores()
    for name, workload in (SMALL_WORKLOADS if is_small else WORKLOADS).items():
        found, on_gpu = time_cuda(workload, backend.cupy)
        _, one_core = time_native(workload, 1)
        expected, all_cores = time_native(workload, cores)
        yield {
            "name": name,
            "title": workload.title,
            "runs": len(found),
            **on_gpu,
            "one_core_seconds": one_core,
            "all_cores_seconds": all_cores,
            "cores": cores,
            "worth_in_cores": one_core / on_gpu["cuda_seconds"],
            "compared_tours": len(expected),
            "differing_tours": differing_tours(found, expected),
            "model": recorded.prediction(name, is_small, backend.gpu.architecture),
            "auto": auto_prediction(workload, cores),
        }


def time_cuda(workload: Workload, cupy: Any) -> tuple[dict[Any, Any], Finding]:
    """The host's time is that in which no kernel runs."""
    solve = workload.solver(workload.runs)
    workload.warm_up(backend="cuda")
    with timed_launches(cupy) as launches:
        began = perf_counter()
        outcomes = solve(backend="cuda")
        seconds = perf_counter() - began
    by_kernel: Counter[str] = Counter()
    longest = 0.0
    for kernel, start, end in launches:
        end.synchronize()
        taken = cupy.cuda.get_elapsed_time(start, end) / 1000
        by_kernel[kernel] += taken
        longest = max(longest, taken)
    return outcomes, {
        "cuda_seconds": seconds,
        "kernel_seconds": by_kernel.total(),
        "host_seconds": seconds - by_kernel.total(),
        "longest_launch_seconds": longest,
        "launches": len(launches),
        "seconds_by_kernel": dict(by_kernel.most_common()),
    }


@contextmanager
def timed_launches(cupy: Any) -> Iterator[list[Launch]]:
    """Put an event before and after each launch. Nothing waits for them, so the pace is kept."""
    launches: list[Launch] = []
    untimed = Kernel.__call__

    def timed(kernel: Kernel, *arguments: Any, **keywords: Any) -> None:
        launch = Launch(kernel.name, cupy.cuda.Event(), cupy.cuda.Event())
        launch.start.record()
        untimed(kernel, *arguments, **keywords)
        launch.end.record()
        launches.append(launch)

    with mock.patch.object(Kernel, "__call__", timed):
        yield launches


def time_native(workload: Workload, threads: int) -> tuple[dict[Any, Any], float]:
    """Time the first runs, and scale that to all of them."""
    runs = min(workload.native_runs * threads, workload.runs)
    solve = workload.solver(runs)
    workload.warm_up(backend="native")
    began = perf_counter()
    outcomes = solve(backend="native", threads=threads)
    return outcomes, (perf_counter() - began) * workload.runs / runs


def auto_prediction(workload: Workload, threads: int) -> Finding:
    """Say what `auto` expects, and which backend it takes once the kernels are compiled."""
    plans = [plan_for(workload.first_instance(), method) for method in workload.methods()]
    forecasts = [method_of(plan.settings).forecast(plan, workload.runs) for plan in plans]
    one_core = sum(one.core_seconds for one in forecasts)
    on_gpu = sum(one.core_seconds / one.gpu_cores for one in forecasts)
    chosen = {"native" if why_not_a_gpu(plan, workload.runs, threads) else "cuda" for plan in plans}
    return {
        "backend": " and ".join(sorted(chosen)),
        "one_core_seconds": one_core,
        "cuda_seconds": on_gpu,
        "worth_in_cores": one_core / on_gpu,
    }
