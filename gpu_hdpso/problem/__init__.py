"""This package holds what is to be solved: instances, metrics, routes and integer weights."""
