"""A study's grid, and its sweep as Dask work."""
