"""The files that each step writes, outside the two stores."""

from pathlib import Path

from drawsweep.analysis import table_names
from drawsweep.store.folder import Folder

_FIGURES: dict[str, tuple[str, ...]] = {
    "plot_scenario": ("density", "ironing", "draw", "reserve"),
    "write_report": ("gain", "variants", "regret", "welfare"),
}


def step_outputs(folder: Folder) -> dict[str, list[Path]]:
    def files(place: Path, steps: dict[str, tuple[str, ...]], *kinds: str) -> dict[str, list[Path]]:
        return {
            step: [place / f"{name}.{kind}" for name in names for kind in kinds]
            for step, names in steps.items()
        }

    outputs = files(folder.tables, table_names.BY_STEP, "csv", "md", "tex")
    outputs |= files(folder.figures, _FIGURES, "pdf", "svg")
    outputs["plot_scenario"].append(folder.surfaces)
    outputs["write_report"].append(folder.report)
    return outputs


def stores(folder: Folder) -> dict[str, Path]:
    return {"sweep": folder.revenue, "choose_optima": folder.optima}


def steps_behind(folder: Folder, path: Path) -> list[str]:
    """The steps that write a file, a folder of tables or figures, or any part of a store."""
    steps = [step for step, store in stores(folder).items() if path.is_relative_to(store)]
    if path.parent in (folder.root, folder.tables, folder.figures):
        for step, files in step_outputs(folder).items():
            if any(path in (file, file.parent) for file in files):
                steps.append(step)
    return steps


def stamp(folder: Folder, step: str, fingerprint: str) -> Path:
    """The file that says a step is done. Its name ties it to the settings, whatever Snakemake
    remembers, and it stands in for a store, which Snakemake would delete before a rerun."""
    return folder.work / f"{step}-{fingerprint}.done"


def retire_stamps(folder: Folder, step: str = "*") -> None:
    for path in folder.work.glob(f"{step}-*.done"):
        path.unlink(missing_ok=True)


def retire_reductions(folder: Folder) -> None:
    """Remove all that was derived from a revenue store that is about to be replaced."""
    retire_stamps(folder)
    folder.discard(folder.optima)
    for paths in step_outputs(folder).values():
        for path in paths:
            path.unlink(missing_ok=True)
