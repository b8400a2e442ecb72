"""Run the processes of a stage, each on the right device and within the stage's time."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import psutil

from gpu_hdpso.resources import cache_folder

ROOT = Path(__file__).resolve().parents[2]
# One multiprocessor and little memory are soon full.
SIMULATED_HARDWARE = {"devices": 1, "multiprocessors": 1, "memory": 256 << 20}

Finding = dict[str, Any]


@dataclass(frozen=True)
class Finished:
    status: int | None  # None if it was stopped at the deadline
    stdout: str
    stderr: str
    seconds: float

    @property
    def findings(self) -> list[Finding]:
        found = []
        for line in self.stdout.splitlines():
            with suppress(ValueError):  # a tool's own line, or one that was cut short
                if line.startswith("{"):
                    found.append(json.loads(line))
        return found

    @property
    def failure(self) -> str | None:
        if self.status is None:
            return f"it was stopped after {self.seconds:.0f} s; --minutes allows more"
        if self.status == 0:
            return None
        lines = (self.stderr.strip() or self.stdout.strip()).splitlines()
        return f"exit status {self.status}" + (f": {lines[-1][:400]}" if lines else "")


@dataclass
class Runner:
    log_path: Path
    is_simulated: bool
    deadline: float
    has_compiled: bool = False

    def log(self, text: str) -> None:
        with self.log_path.open("a", encoding="utf-8") as file:
            file.write(text + "\n")

    def worker(
        self,
        function: Callable[..., Iterable[Finding]],
        *arguments: Any,
        tool: Sequence[str] = (),
        checks_races: bool = False,
    ) -> Finished:
        """Run a function in a process of its own, perhaps under a tool such as a profiler."""
        words = [function.__module__, function.__name__, json.dumps(arguments)]
        command = self.on_device("gpu_stages.worker", *words)
        return self.run([*tool, *command], checks_races=checks_races)

    def on_device(self, module: str, *words: str) -> list[str]:
        """Give the command that runs a module with the GPU, or with the simulated one."""
        simulator = ["-m", "simulated_device"] if self.is_simulated else []
        return [sys.executable, *simulator, "-m", module, *words]

    def run(
        self,
        command: Sequence[str],
        variables: Mapping[str, str] | None = None,
        checks_races: bool = False,
    ) -> Finished:
        environment = self._environment(checks_races) | dict(variables or {})
        began = perf_counter()
        # Files, unlike pipes, keep what a process wrote before it was stopped.
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            process = subprocess.Popen(
                command,
                cwd=ROOT,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )
            status = _wait(process, self.deadline - began)
            seconds = perf_counter() - began
            stdout.seek(0)
            stderr.seek(0)
            texts = [file.read().decode(errors="replace") for file in (stdout, stderr)]
        self.log(f"$ {shlex.join(command)}\n{''.join(texts)}[status {status}, {seconds:.1f} s]\n")
        return Finished(status, texts[0], texts[1], seconds)

    def _environment(self, checks_races: bool) -> dict[str, str]:
        environment = dict(os.environ)
        folders = [ROOT, ROOT / "scripts", ROOT / "tests", environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(str(folder) for folder in folders if folder)
        environment["PYTHONUNBUFFERED"] = "1"
        # Named outright, so that the tests share them and a second check compiles nothing.
        environment.setdefault("GPU_HDPSO_CACHE", str(cache_folder()))
        environment.setdefault("CUPY_CACHE_DIR", os.path.expanduser("~/.cupy/kernel_cache"))
        environment.pop("SIMULATED_DEVICE", None)
        if self.is_simulated:
            hardware = SIMULATED_HARDWARE | {"checks_races": checks_races}
            environment["SIMULATED_DEVICE"] = json.dumps(hardware)
        return environment


def _wait(process: subprocess.Popen[bytes], seconds: float) -> int | None:
    """Give the exit status. A process that outlasts its time is killed, and so are its children."""
    try:
        return process.wait(max(seconds, 0))
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.returncode is None:
            parent = psutil.Process(process.pid)
            for one in (*parent.children(recursive=True), parent):
                with suppress(psutil.NoSuchProcess):
                    one.kill()
