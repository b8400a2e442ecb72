"""A GPU made of software, under the real CuPy.

CuPy compiles the kernels with the real NVRTC and marshals real arguments. Its calls into the CUDA
runtime and driver come to `device`, and a launch runs NVRTC's PTX a warp at a time: `ptx` reads
it and `engine` executes it. docs/cuda.md says what that can and cannot show.
"""
