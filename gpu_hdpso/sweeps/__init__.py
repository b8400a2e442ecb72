"""Run many instances, settings and seeds into one results file that survives a crash."""
