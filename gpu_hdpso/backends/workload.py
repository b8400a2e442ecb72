"""Judge, without starting CUDA, whether a call holds enough parallel work for a GPU.

Each method's forecast comes from scripts/gpu_projection.py, for a card between a T4 and an
RTX 4090.
"""

from gpu_hdpso.search.method import method_of
from gpu_hdpso.search.plan import Plan

START_SECONDS = 1.0  # importing CuPy and making a context


def why_not_a_gpu(plan: Plan, runs: int, threads: int, is_compiled: bool = True) -> str | None:
    forecast = method_of(plan.settings).forecast(plan, runs)
    cpu = f"{threads} CPU thread" + ("s" if threads > 1 else "")
    if forecast.gpu_cores <= threads:
        return f"a GPU is projected to be no faster than {cpu} on so few particles at once."
    seconds = forecast.core_seconds / threads
    seconds = min(seconds, plan.settings.time_limit or seconds)
    saved = seconds * (1 - threads / forecast.gpu_cores)
    work = f"about {seconds:.2g} s of work on {cpu}"
    if saved <= START_SECONDS:
        return f"{work} would not repay starting CUDA."
    if not is_compiled and saved <= START_SECONDS + forecast.compile_seconds:
        return f"{work} would not repay compiling for it, which --backend cuda does once."
    return None
