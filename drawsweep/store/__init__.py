"""The Zarr stores of a results folder, and their receipts."""
