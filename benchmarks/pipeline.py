"""The whole study against the floor: a workflow that only starts the cluster and writes noise."""

from pathlib import Path

from benchmarks.engines import baseline
from benchmarks.measure import run, show, study
from drawsweep.config.study import Config
from drawsweep.study.plan import Plan

FLOOR = Path(__file__).resolve().parent / "floor" / "Snakefile"
_FEW, _MANY = {"grid": {"np": [0.1]}}, {"grid": {"np": {"start": 0.02, "stop": 1, "step": 0.02}}}


def measure() -> None:
    study()  # compiles the kernels
    rounds = [
        (run("snakemake", "--cores", "all", "--snakefile", FLOOR), study("tables"), study())
        for _ in range(3)
    ]
    floor, tables, whole = map(min, zip(*rounds, strict=True))
    for what, cost in (("Tables", tables), ("Tables and report", whole)):
        detail = f"{cost.seconds:.1f} s; floor {floor.seconds:.1f} s"
        show(f"{what}, over the floor", detail, cost.seconds / floor.seconds, most=3)
    peak = max(costs[2].megabytes for costs in rounds)
    show("Largest process, in GB", f"{peak:.0f} MB", peak / 1000, most=1)
    _further_cell()


def _further_cell() -> None:
    """The difference in time between two studies, over their difference in Draw cells."""
    rounds = [
        (baseline(), *(study("--cores", 1, config=c, cpus=1).seconds for c in (_FEW, _MANY)))
        for _ in range(2)
    ]
    plain, few, many = map(min, zip(*rounds, strict=True))
    cost = (many - few) / (Plan(Config.checked(_MANY)).cells - Plan(Config.checked(_FEW)).cells)
    detail = f"{cost * 1e6:.3g} µs: {many:.1f} s less {few:.1f} s; baseline {plain * 1e3:.1f} ms"
    show("A further cell through the whole pipeline", detail, plain / cost, least=30_000)
