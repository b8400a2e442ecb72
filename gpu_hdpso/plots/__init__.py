"""Figures. Importing anything here imports matplotlib, so callers do it late."""
