"""SIGKILL at random moments of every step, each time on what the last kill left.

The config changes now and then. Every run that finishes must equal a clean one, bit for bit.
"""

import hashlib
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import yaml

from benchmarks.measure import show
from drawsweep.pipeline.steps import STEPS

_ONE = {"np": 0.3, "a": 0.2, "b": 0.6}
_SIMULATED = {"engine": "monte_carlo", "simulations": 1_100_000}
CONFIGS: list[dict[str, Any]] = [
    {"grid": {"n": [4, 6], "b": 0.6}},
    {"grid": {"n": [4, 5, 6], "b": 0.6}, "seed": 1},  # which reuses the first's scenarios
    {"grid": {"n": [5, 300], **_ONE}, "search": {"c": {"step": 0.002}}},  # in blocks
    {"grid": {"n": 24, **_ONE, "np": [0.3, 0.4]}, **_SIMULATED},  # in shares, on Dask
]
_DIFFERS = r"\.drawsweep/|\w+\.zarr/(receipts/|zarr\.json|\.snakemake_timestamp)"
_MOMENTS = ["start", *STEPS]
_CHANCE_OF_A_CHANGE, _CHANCE_OF_FINISHING = 0.15, 0.1


class Soak:
    """`clean` holds a finished results folder for each config."""

    def __init__(self, folder: Path, configs: list[Any], clean: list[Path], seed: int) -> None:
        self.kills: Counter[str] = Counter()
        self.finished = 0
        self.faults: list[str] = []
        self._folder, self._configs, self._clean = folder, configs, clean
        self._rng, self._config = random.Random(seed), 0
        self._seconds = dict.fromkeys(_MOMENTS, 1.0)  # how long each has been seen to take

    def run(self, kills: int) -> None:
        while self.kills.total() < kills:
            if self._rng.random() < _CHANCE_OF_A_CHANGE:
                self._change_config()
            rarest = min(self._rng.sample(_MOMENTS, 3), key=self.kills.__getitem__)
            self._round(None if self._rng.random() < _CHANCE_OF_FINISHING else rarest)
        self._round(None)

    def _change_config(self) -> None:
        others = [i for i in range(len(self._configs)) if i != self._config]
        self._config = self._rng.choice(others)

    def _round(self, target: str | None) -> None:
        """Kill the run within the target step, or within a later one if that is done already."""
        fatal = _MOMENTS[_MOMENTS.index(target) :] if target else []
        process, output = start(self._folder, self._configs[self._config])
        began: dict[str, float] = {}
        step, deadline = "", float("inf")
        while process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.01)
            running = _running_steps(output)
            for name in running:
                lasted = time.monotonic() - began.setdefault(name, time.monotonic())
                self._seconds[name] = max(self._seconds[name] - 0.002, lasted)
            if not step and (due := [name for name in fatal if name in running]):
                step = due[0]
                deadline = time.monotonic() + self._rng.uniform(0, self._seconds[step])
        if process.poll() is None:
            running = _running_steps(output)
            self.kills[step if step in running else running[-1]] += 1
            self._kill(process)
        elif process.returncode:
            self.faults.append(output.read_text())
        else:
            ours, clean = contents(self._folder / "results"), contents(self._clean[self._config])
            self.faults += sorted({name for name, _ in ours.items() ^ clean.items()})
            self.finished += 1
            self._change_config()

    def _kill(self, process: subprocess.Popen[bytes]) -> None:
        """Everything at once, or else Snakemake alone, whose steps must then stop by themselves."""
        family = []
        with suppress(psutil.NoSuchProcess, ProcessLookupError):
            family = psutil.Process(process.pid).children(recursive=True)
            self._rng.choice([os.killpg, os.killpg, os.kill])(process.pid, signal.SIGKILL)
        process.wait()
        deadline = time.monotonic() + 60
        while any(map(is_alive, family)) and time.monotonic() < deadline:
            time.sleep(0.05)
        self.faults += [f"{orphan} outlived a kill" for orphan in filter(is_alive, family)]


def start(folder: Path, config: dict[str, Any]) -> tuple[subprocess.Popen[bytes], Path]:
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "drawsweep", "run", "--show-log", "--cores", "2"]
    with (output := folder / "output").open("w") as file:
        process = subprocess.Popen(
            command, cwd=folder, stdout=file, stderr=file, start_new_session=True
        )
    return process, output


def contents(results: Path) -> dict[str, str]:
    """A hash of every result. Receipts hold times, and a store's root the config that made it."""
    files = {path.relative_to(results).as_posix(): path for path in results.rglob("*")}
    return {
        name: hashlib.sha256(path.read_bytes()).hexdigest()
        for name, path in files.items()
        if path.is_file() and not re.match(_DIFFERS, name)
    }


def _running_steps(output: Path) -> list[str]:
    """From Snakemake's log. Its own work before, between and after them counts as the start."""
    text = output.read_text()
    ended = re.findall(r"\(Rule: (\w+)\)", text)
    begun = re.findall(r"^localrule (\w+):", text, re.MULTILINE)
    return [step for step in begun if step in STEPS and step not in ended] or ["start"]


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def measure() -> None:
    with tempfile.TemporaryDirectory() as name:
        clean = [Path(name, f"clean-{i}") for i in range(len(CONFIGS))]
        for folder, config in zip(clean, CONFIGS, strict=True):
            process, output = start(folder, config)
            if process.wait():
                sys.exit(output.read_text())
        soak = Soak(Path(name, "soaked"), CONFIGS, [folder / "results" for folder in clean], 0)
        soak.run(100)
    print(*soak.faults, sep="\n", end="", file=sys.stderr)
    kills = ", ".join(f"{soak.kills[moment]} in {moment}" for moment in _MOMENTS)
    detail = f"{kills}; {soak.finished} runs finished"
    show("Faults after 100 kills", detail, len(soak.faults), most=0)
