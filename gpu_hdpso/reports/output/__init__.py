"""A report as tables, plots, a page or IOHprofiler's files."""
