"""A Dask client: local, at an address, or on Slurm."""
