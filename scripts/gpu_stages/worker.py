"""python -m gpu_stages.worker MODULE FUNCTION ARGUMENTS prints what a stage's worker yields."""

import json
import sys
from importlib import import_module

from gpu_hdpso.diagnosis.checks import without_note_on_idling

if __name__ == "__main__":
    module, function, arguments = sys.argv[1:]
    with without_note_on_idling():
        for finding in getattr(import_module(module), function)(*json.loads(arguments)):
            print(json.dumps(finding), flush=True)
