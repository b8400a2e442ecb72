"""Map files and the replies of routing services."""
