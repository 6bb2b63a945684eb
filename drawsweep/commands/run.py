"""`drawsweep init` and `drawsweep run`: setting up a study's folder, and starting Snakemake."""

import json
import os
import re
import signal
import threading
import time
from pathlib import Path

from drawsweep.errors import InputError
from drawsweep.files import write_whole
from drawsweep.pipeline.launch import Launch
from drawsweep.release import study_template

_STUDY_FILES = {"Snakefile": "Snakefile", "config.yaml": "config.yaml"}
_SLURM_FILES = {
    "profiles/slurm/config.yaml": "workflow/profiles/slurm/config.yaml",
    "study.sbatch": "workflow/study.sbatch",
}


def init(folder: Path, *, slurm: bool = False, examples: bool = False) -> list[Path]:
    """Write the files that the folder lacks, and return them. Never overwrites."""
    wanted = _STUDY_FILES | (_SLURM_FILES if slurm else {})
    if examples:
        names = sorted(path.name for path in study_template().glob("examples/*.*"))
        wanted |= {f"examples/{name}": f"examples/{name}" for name in names if name[0] != "."}
    missing = {
        folder / name: source for name, source in wanted.items() if not (folder / name).exists()
    }
    if not missing or ((folder / "Snakefile").exists() and not _is_study(folder / "Snakefile")):
        raise InputError(f"{folder} already has a Snakefile. Choose another folder.")
    for path, source in missing.items():
        write_whole(path, (study_template() / source).read_bytes())
    return list(missing)


def run(
    configfiles: list[Path], settings: list[str], options: list[str], *, show_log: bool
) -> None:
    """Run Snakemake in this process, without its lock, which outlives a kill. We have our own."""
    arguments = ["--config", *map(nested_setting, settings)] if settings else []
    theirs = next(filter(_is_study, map(Path, ["Snakefile", "workflow/Snakefile"])), None)
    arguments += ["--nolock", "--rerun-incomplete"]
    arguments += ["--snakefile", str(theirs or study_template() / "Snakefile"), *options]
    Launch(
        configfiles=tuple(str(file.absolute()) for file in configfiles),
        home="" if theirs else str(Path.cwd()),
        quiet=not show_log,
    ).export()
    if os.environ.pop("DRAWSWEEP_ENDS_WITH_PARENT", ""):
        threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()

    from snakemake.cli import main

    from drawsweep.pipeline.hooks import names_cores

    main(arguments if names_cores(arguments) else ["--cores", "all", *arguments])


def nested_setting(setting: str) -> str:
    """`grid.n=5` as Snakemake wants it: `grid={n: "5"}`."""
    key, equals, value = setting.partition("=")
    if not equals or not re.fullmatch(r"[a-zA-Z_][\w-]*\w(\.\w+)*", key):
        raise InputError(
            f"--config: write KEY=VALUE with the key in full, as in grid.n=5 or 'grid.n=[5, 7]', "
            f"not {setting!r}. A list is given whole, and targets go before --config."
        )
    section, *inner = key.split(".")
    if inner and not value.lstrip().startswith(("[", "{", "'", '"')):
        value = json.dumps(value, ensure_ascii=False)
    for name in reversed(inner):
        value = f"{{{name}: {value}}}"
    return f"{section}={value}"


def _end_with(parent: int) -> None:
    """Free the folder, and so stop the steps, if `make` is killed."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGKILL)


def _is_study(snakefile: Path) -> bool:
    text = snakefile.read_bytes() if snakefile.is_file() else b""
    return b"drawsweep" in text and b"WORKFLOW" in text
