"""This package reads map files and the replies of routing services."""
