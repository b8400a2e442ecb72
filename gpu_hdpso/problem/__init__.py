"""What is to be solved: instances, metrics, routes and integer weights."""
