"""Read the tables that stand beside the stops: those of vehicles and of shipments."""
