"""This package holds what is asked and planned: settings, defaults, plans, Result. It knows no
backend."""
