"""From an instance and settings to results, on any backend."""
