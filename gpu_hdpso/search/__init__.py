"""What is asked and planned: settings, defaults, plans, Result. It knows no backend."""
