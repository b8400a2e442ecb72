"""python -m simulated_device ARGS: gpu_hdpso's command line on a simulated GPU.
python -m simulated_device -c CODE: some Python there, with the device as `device`.

SIMULATED_DEVICE may hold JSON for the fields of `Hardware`.
"""

import json
import os
import sys

from simulated_device.device import Hardware, install

device = install(Hardware(**json.loads(os.environ.get("SIMULATED_DEVICE", "{}"))))
if sys.argv[1:2] == ["-c"]:
    exec(sys.argv[2])
else:
    from gpu_hdpso.cli.main import main

    sys.exit(main())
