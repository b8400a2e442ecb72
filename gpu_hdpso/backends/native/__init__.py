"""The native backend, for which the system's C++ compiler builds the kernel sources."""
