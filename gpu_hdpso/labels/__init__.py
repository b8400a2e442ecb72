"""Label a data set of any size, here or on a Dask cluster, and score anyone's labels."""
