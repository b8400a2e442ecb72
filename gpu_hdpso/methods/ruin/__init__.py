"""Ruin and recreate, for routes with rules. docs/rules.md explains it."""
