"""This package finds neighbours and orderings of cities."""
