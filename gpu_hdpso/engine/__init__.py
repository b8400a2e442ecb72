"""Run a request: the driver, its clock, rounds, Ctrl-C, finishing and certifying."""
