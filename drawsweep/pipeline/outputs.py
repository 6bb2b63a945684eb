"""What each step writes in the results folder, and whether it is up to date.

A step ends by leaving a stamp: a file whose name holds the fingerprint of the step's settings. So
a results folder knows what is stale even when Snakemake's own records are gone.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from drawsweep.analysis.findings import FINDINGS
from drawsweep.analysis.table_names import IN_PERCENT
from drawsweep.config.study import Config
from drawsweep.release import __version__, digest
from drawsweep.store import receipts
from drawsweep.store.folder import Folder

STEP_ORDER = (
    "sweep",
    "choose_optima",
    "self_check",
    "tabulate",
    "measure_welfare",
    "plot_scenario",
    "write_report",
)
_SEEDED_STEPS = ("self_check", "tabulate", "write_report")
_FORMATS = {"tables": ("csv", "md", "tex"), "figures": ("pdf", "svg")}


class Output(NamedTuple):
    """A table or a figure, in each of its formats. `when` says which studies have it."""

    step: str
    kind: Literal["tables", "figures"]
    name: str
    when: Callable[[Config], bool] = lambda config: True


OUTPUTS = [
    Output("self_check", "tables", "self_check"),
    Output("self_check", "tables", "auctions"),
    Output("self_check", "tables", "off_grid"),
    Output("tabulate", "tables", "optima"),
    Output("tabulate", "tables", "robust_parameters"),
    *(Output("tabulate", "tables", name) for name in IN_PERCENT),
    *(Output("measure_welfare", "tables", name, each.when) for name, each in FINDINGS.items()),
    Output("plot_scenario", "figures", "density"),
    Output("plot_scenario", "figures", "ironing"),
    Output("plot_scenario", "figures", "draw"),
    Output("plot_scenario", "figures", "reserve"),
    Output("write_report", "figures", "gain"),
    Output("write_report", "figures", "variants"),
    Output("write_report", "figures", "regret"),
    Output("write_report", "figures", "welfare"),
    Output("write_report", "figures", "entry", lambda config: bool(config.entry_cost_axis)),
    Output("write_report", "figures", "frontier", lambda c: isinstance(c.surplus_weight, str)),
]


def tables_and_figures(folder: Folder, step: str, config: Config | None) -> list[Path]:
    """Those of a step in this study or, with no config, in any study."""
    return [
        getattr(folder, output.kind) / f"{output.name}.{suffix}"
        for output in OUTPUTS
        if output.step == step and (config is None or output.when(config))
        for suffix in _FORMATS[output.kind]
    ]


def files(folder: Folder, step: str, config: Config | None) -> list[Path]:
    """All that a step writes, but for its store and its stamp."""
    others = {"plot_scenario": [folder.surfaces], "write_report": [folder.report]}
    return tables_and_figures(folder, step, config) + others.get(step, [])


def stores(folder: Folder) -> dict[str, Path]:
    return {"sweep": folder.revenue, "choose_optima": folder.optima}


def steps_behind(folder: Folder, path: Path, config: Config) -> list[str]:
    """The steps that write a file, a folder of tables or figures, or any part of a store."""
    steps = [step for step, store in stores(folder).items() if path.is_relative_to(store)]
    if path.parent in (folder.root, folder.tables, folder.figures):
        for step in STEP_ORDER:
            if any(path in (file, file.parent) for file in files(folder, step, config)):
                steps.append(step)
    return steps


def fingerprint(step: str, config: Config) -> str:
    """A hash of all that a step's results depend on."""
    if step == "sweep":
        return config.fingerprint
    settings: list[Any] = [config.seed if step in _SEEDED_STEPS else None]
    if config.robustness.cheats and step != "plot_scenario":  # the one that reads no optima
        settings += [config.robustness.cheats.model_dump(), config.seed, config.simulations]
    return f"{config.fingerprint}-{digest(__version__, *settings)[:8]}"


def stamp(folder: Folder, step: str, config: Config) -> Path:
    return folder.work / f"{step}-{fingerprint(step, config)}.done"


def is_current(folder: Folder, step: str, config: Config) -> bool:
    """Whether the step was last done with these settings, and any store of its is still whole."""
    store = stores(folder).get(step)
    return stamp(folder, step, config).exists() and (
        store is None or receipts.is_whole(store, config.fingerprint, thorough=False)
    )


def is_done(folder: Folder, step: str, config: Config) -> bool:
    """Whether the step is current, and none of its files has been deleted since."""
    return is_current(folder, step, config) and all(map(Path.exists, files(folder, step, config)))


def retire_stamps(folder: Folder, step: str = "*") -> None:
    for path in folder.work.glob(f"{step}-*.done"):
        path.unlink(missing_ok=True)


def retire(folder: Folder, step: str) -> None:
    """Remove a step's stamps and files, whichever settings they came from. Stores stay."""
    retire_stamps(folder, step)
    for path in files(folder, step, None):
        path.unlink(missing_ok=True)


def retire_reductions(folder: Folder) -> None:
    """Remove all that was derived from a revenue store that is about to be replaced."""
    for step in STEP_ORDER:
        retire(folder, step)
    folder.discard(folder.optima)
