"""Running a plan: the driver, its clock, Ctrl-C, and finishing a tour."""
