"""python -m simulated_device ARGS: gpu_hdpso's command line on a simulated GPU.
python -m simulated_device -c CODE: some Python there, with the device as `device`.
python -m simulated_device -m MODULE ARGS: any module there.

SIMULATED_DEVICE may hold JSON for the fields of `Hardware`.
"""

import json
import os
import runpy
import sys

from simulated_device.device import Hardware, install

device = install(Hardware(**json.loads(os.environ.get("SIMULATED_DEVICE", "{}"))))
if sys.argv[1:2] == ["-c"]:
    exec(sys.argv[2])
elif sys.argv[1:2] == ["-m"]:
    del sys.argv[:2]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
else:
    from gpu_hdpso.cli.main import main

    sys.exit(main())
