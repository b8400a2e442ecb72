"""The model's predictions for gpu_check.py, which has no time to work them out.

`gpu_projection.py --record` writes them.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gpu_hdpso.backends.binding.programs import program_source, source_digest
from gpu_hdpso.diagnosis.programs import VARIANTS

PATH = Path(__file__).with_name("recorded.json")


@dataclass(frozen=True)
class Prediction:
    card: str
    architecture: int
    seconds: float
    kernel_seconds: float


def kernels_digest() -> str:
    return source_digest(*map(program_source, VARIANTS))


def write(full: dict[str, list[Prediction]], small: dict[str, list[Prediction]]) -> None:
    content = {"simulated": True, "kernels": kernels_digest(), "full": full, "small": small}
    PATH.write_text(json.dumps(content, indent=1, default=asdict) + "\n")


def prediction(workload: str, is_small: bool, architecture: int) -> dict[str, Any]:
    """Give the prediction for the modelled card that is closest in architecture."""
    content = json.loads(PATH.read_text())
    cards = content["small" if is_small else "full"][workload]
    closest = min(cards, key=lambda card: abs(card["architecture"] - architecture))
    return closest | {
        "simulated": True,
        "is_for_these_kernels": content["kernels"] == kernels_digest(),
    }
