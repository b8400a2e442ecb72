"""How places are measured: metrics, reference systems, symmetry and a plotter's strokes."""
