"""What several methods share, as kernels/common does for their kernels."""
