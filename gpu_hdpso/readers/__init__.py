"""Anything to an Instance: a module for each format."""
