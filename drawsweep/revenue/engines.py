"""A scenario's cube: exact where an auction knows how and the config allows, or else simulated."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Auction, Axes
from drawsweep.market.market import Market
from drawsweep.revenue.exact import expected
from drawsweep.revenue.monte_carlo import Request, Sums, estimates, every_share, share_sums
from drawsweep.revenue.scenario import Cube, Piece, Scenario, array_names, rows_in_a_block, rows_of


class _Block(NamedTuple):
    alternative: Alternative
    axes: Axes
    rows: tuple[slice, ...]  # in the piece's array; an auction with no parameter has no such axis


def compute(
    scenario: Scenario,
    simulated: set[str],
    piece: Piece | None = None,
    shares: Iterable[Sums] | None = None,
) -> Cube:
    """The auctions named in `simulated` get standard errors, which are 0 where they are exact.

    A piece has the bits that it has in the whole. `shares` are its `draw_share`s, if drawn already.
    """
    piece = piece or scenario.whole
    blocks, cube = _blocks(scenario, piece), {}
    for name, alternative in array_names(scenario.alternatives, simulated).items():
        if own := [block for block in blocks if block.alternative is alternative]:
            rows = [last.stop for last in own[-1].rows]
            others = [len(points) for points in alternative.axes.values()][1:]
            cube[name] = np.zeros((len(piece.variants), *rows, *others))
    places = []
    for place, variant in enumerate(piece.variants):
        market = scenario.markets[variant]
        for alternative, axes, where in blocks:
            at: Any = (place, *where)
            found = {}
            if scenario.is_simulated(alternative, market):
                places.append(at)
            else:
                found = _exact(alternative, market, scenario.base, axes)
            revenue = partial(
                _exact_revenue, market, scenario.base, alternative.auction, found.get("")
            )
            evidence = alternative.auction.gather_evidence(market, axes, revenue)
            for suffix, array in (found | {f"_{kind}": x for kind, x in evidence.items()}).items():
                cube[alternative.name + suffix][at] = array
    if places:
        requests = _requests(scenario, piece)
        shares = shares or every_share(scenario, requests)
        every = estimates(requests, shares, scenario.method.simulations)
        for at, (_, alternative, _), found in zip(places, requests, every, strict=True):
            for suffix, array in found.items():
                cube[alternative.name + suffix][at] = array
    return cube | {a.name: scenario.real(cube[a.name]) for a in {b.alternative for b in blocks}}


def _exact(alternative: Alternative, market: Market, base: Market, axes: Axes) -> dict[str, Floats]:
    """By the suffix of each array's name."""
    found = expected(alternative.auction, market, base, axes, "surplus" in alternative.quantities)
    return {"": found.revenue} | {
        f"_{name}": getattr(found, name) for name in alternative.quantities
    }


def _exact_revenue(
    market: Market,
    base: Market,
    known: Auction,
    revenue: Floats | None,
    auction: Auction,
    axes: Axes,
) -> Floats:
    """`revenue` is that of the auction `known`, if it has been found already."""
    if auction is known and revenue is not None:
        return revenue
    return expected(auction, market, base, axes).revenue


def draw_share(scenario: Scenario, piece: Piece, share: int) -> Sums:
    """One share of a piece's simulations."""
    return share_sums(scenario, _requests(scenario, piece), share)


def _blocks(scenario: Scenario, piece: Piece) -> list[_Block]:
    blocks = []
    for alternative in scenario.alternatives:
        size = rows_in_a_block(alternative, len(scenario.variants))
        rows = rows_of(piece.blocks, size, scenario.rows(alternative))
        for start in rows[::size]:
            stop = min(start + size, rows.stop)
            where = (slice(start - rows.start, stop - rows.start),) if alternative.axes else ()
            blocks.append(_Block(alternative, alternative.with_rows(slice(start, stop)), where))
    return blocks


def _requests(scenario: Scenario, piece: Piece) -> list[Request]:
    blocks = _blocks(scenario, piece)
    return [
        (variant, alternative, axes)
        for variant in piece.variants
        for alternative, axes, _ in blocks
        if scenario.is_simulated(alternative, scenario.markets[variant])
    ]
