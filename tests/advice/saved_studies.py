"""What the study that advice saved says of its auctions."""

import drawsweep as ds


def revenue_in(config, auction):
    """Of an auction with no parameters to search, in the market as it was fitted."""
    revenue = ds.study_cube(config)[auction].isel(variant=0)
    return revenue.compute(scheduler="synchronous").item()
