"""The stages of gpu_check.py.

CUDA does not recover from a fault, and a launch that hangs cannot be stopped. So a stage's `run`
never uses the GPU itself. It starts a worker: a function of the same module, in a process of its
own, whose findings come back as lines of JSON.
"""
