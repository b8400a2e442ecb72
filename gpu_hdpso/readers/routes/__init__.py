"""Read routes through an instance that has been read already."""
