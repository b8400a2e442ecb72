"""How to search and what comes of it: settings, methods, plans and results."""
