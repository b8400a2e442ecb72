"""The native backend: the kernel sources, built by the system C++ compiler."""
