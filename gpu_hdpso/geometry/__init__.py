"""Neighbours and orderings of cities."""
