"""A GPU made of software, under the real CuPy.

CuPy compiles the kernels with the real NVRTC and marshals real arguments. Its calls into the CUDA
runtime and driver come here instead, and a launch runs the same source, built by g++, as fibers.
It shows logic, barriers, bounds and limits. It cannot show speed or a missing atomic.
"""
