"""Arrays, frames, records and data sets, in memory or in files."""
