"""The parts of gpu_projection.py. They run kernels on the tests' PTX engine."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "tests"))
