"""This package runs a plan: it has the driver, its clock, Ctrl-C, and the finishing of a tour."""
