"""What a worker does in a sweep: fill one part's chunks, copying what earlier runs computed."""

import io
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drawsweep.config.grid import Index
from drawsweep.errors import DamageError
from drawsweep.files import write_whole
from drawsweep.release import digest
from drawsweep.revenue import engines
from drawsweep.revenue.monte_carlo import Sums
from drawsweep.revenue.scenario import Cube
from drawsweep.store import receipts
from drawsweep.study.parts import Part, cuts_of
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes, empty_part, write_part


class Source(NamedTuple):
    """Where an earlier run stored a scenario."""

    cubes: Cubes
    place: Index


def fill_part(
    plan: Plan, store: Path, part: Part, sources: dict[Index, Source], drawn: Path | None = None
) -> list[Index] | None:
    """Returns the scenarios that were computed and not copied.

    If a part's shares are tasks of their own, it returns None until told where they were `drawn`.
    """
    cubes, shares = empty_part(plan, part), cuts_of(plan).shares
    missing = {index: at for at, index in part.batch.scenarios(plan.impossible)}
    if drawn and receipts.is_sound(store, part.name, plan.config.fingerprint):
        return list(missing)  # by a worker that was lost before it could say so
    for index, (earlier, place) in sorted(sources.items(), key=lambda pair: _order(pair[1])):
        with suppress(DamageError):  # so it is computed afresh
            n = plan.axes["n"][index[0]]
            _place(earlier.read(plan, place, n, part.piece, cubes), cubes, missing[index])
            del missing[index]
    for source in sources.values():
        source.cubes.forget()
    if missing and shares and not drawn:
        return None
    for index, at in missing.items():
        sums = _read_shares(plan, drawn, part) if drawn else None
        _place(engines.compute(plan.scenario(index), plan.simulated, part.piece, sums), cubes, at)
    write_part(store, plan, part, cubes)
    if drawn:
        shutil.rmtree(drawn / _scenario_of(plan, part)[1], ignore_errors=True)
    return list(missing)


def draw_share(plan: Plan, drawn: Path, part: Part, share: int) -> None:
    """Keep a share's sums, with a receipt, unless a killed run has done so."""
    index, name = _scenario_of(plan, part)
    if receipts.is_sound(drawn / name, str(share), name):
        return
    np.savez(content := io.BytesIO(), *engines.draw_share(plan.scenario(index), part.piece, share))
    write_whole(drawn / name / f"{share}.npz", content.getvalue())
    receipts.issue(drawn / name, str(share), name, [f"{share}.npz"])


def _read_shares(plan: Plan, drawn: Path, part: Part) -> Iterator[Sums]:
    _, name = _scenario_of(plan, part)
    for share in range(cuts_of(plan).shares):
        receipt = receipts.sealed(drawn / name, str(share), name)
        content = receipts.content(drawn / name, receipt, f"{share}.npz")
        yield list(np.load(io.BytesIO(content)).values())


def _scenario_of(plan: Plan, part: Part) -> tuple[Index, str]:
    """A part with shares has one scenario. The name of its piece holds in any grid."""
    ((_, index),) = part.batch.scenarios()
    return index, digest(plan.key(index), [[side.start, side.stop] for side in part.piece])


def _order(source: Source) -> tuple[Path, Index]:
    return source.cubes.path, source.cubes.batch_of(source.place)


def _place(piece: Cube, cubes: Cube, at: Index) -> None:
    for name, array in piece.items():
        cubes[name][at][tuple(map(slice, array.shape))] = array
