"""Make the paper's Table 1 and Figures 2 to 4 again."""
