"""From NVRTC's PTX to a kernel that the engine runs. Nothing here needs CuPy."""
