"""Make statistics, tables and a web page from a results file."""
