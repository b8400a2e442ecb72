"""A swarm whose particles exchange edges. docs/edge.md explains it."""
