"""Find neighbours and orderings of cities."""
