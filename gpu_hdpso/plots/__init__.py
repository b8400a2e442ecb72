"""Draw figures. Importing anything here imports matplotlib, so callers do it late."""
