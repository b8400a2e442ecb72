"""Read map files and the replies of routing services."""
