"""Find NVIDIA's tools, and tell when one refuses to work on this machine."""

import os
import re
import shutil

from gpu_stages.processes import Finished

# What compute-sanitizer and ncu say in a sandbox, without permission, or with no real driver.
REFUSAL = re.compile(
    r"^=+ ?(?:ERROR=+)?.*(?:Device not supported|not supported on|ERR_NVGPU|LibraryNotLoaded"
    r"|Failed to initialize|failed to connect to the CUDA driver|Unable to find injection"
    r"|before first instrumented API call|driver is incompatible|not compatible"
    r"|driver resource was unavailable).*",
    re.M | re.I,
)


def find_tool(name: str) -> str | None:
    toolkits = (os.environ.get("CUDA_PATH"), os.environ.get("CUDA_HOME"), "/usr/local/cuda")
    folders = [os.path.join(toolkit, "bin") for toolkit in toolkits if toolkit]
    return shutil.which(name) or shutil.which(name, path=os.pathsep.join(folders))


def refusal(done: Finished) -> str | None:
    found = REFUSAL.search(done.stdout + "\n" + done.stderr)
    return found[0].lstrip("= ").removeprefix("ERROR== ")[:300] if found else None
