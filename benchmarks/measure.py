"""Timing calls and commands, and printing a ratio beside its target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

# A small go-between, because a child's peak memory starts at the size of its parent.
_METER = """
import os, resource, subprocess, sys, time
if int(sys.argv[1]) and hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
start = time.perf_counter()
subprocess.run(sys.argv[2:], stdout=sys.stderr, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest single process


def seconds(call: Callable[[], object], repeats: int = 1) -> float:
    """The best of several runs, since noise only ever adds time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def run(
    module: str, *arguments: object, config: Any = None, cpus: int = 0, source: Path | None = None
) -> Cost:
    """Run `python -m module` in an empty folder; if given, on so many `cpus` and that `source`."""
    # An installed package has its bytecode.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    environment |= {"PYTHONPATH": str(source)} if source else {}
    command = [sys.executable, "-c", _METER, cpus, sys.executable, "-m", module, *arguments]
    with tempfile.TemporaryDirectory() as folder:
        if config:
            text = config if isinstance(config, str) else json.dumps(config)
            Path(folder, "config.yaml").write_text(text)
        reply = subprocess.run(
            list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
        )
    if reply.returncode:
        sys.exit(f"{module} {arguments} failed:\n{reply.stderr}")
    elapsed, kibibytes = map(float, reply.stdout.split())
    return Cost(elapsed, kibibytes * 1024 / 1e6)


def study(*arguments: object, config: Any = None, cpus: int = 0) -> Cost:
    return run("drawsweep", "run", *arguments, config=config, cpus=cpus)


def show(what: str, detail: str, ratio: float, *, least: float = 0, most: float = 0) -> None:
    target = f"≥ {least:,g}" if least else f"≤ {most:,g}"
    verdict = "met" if (ratio >= least if least else ratio <= most) else "MISSED"
    figure = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"
    print(f"| {what} | {detail} | {figure} | {target} | {verdict} |", flush=True)


def show_growth(what: str, small: Cost, large: Cost, most_time: float, most_memory: float) -> None:
    detail = f"{large.seconds:.1f} s over {small.seconds:.1f} s"
    show(f"Time, {what}", detail, large.seconds / small.seconds, most=most_time)
    detail = f"{large.megabytes:.0f} MB over {small.megabytes:.0f} MB"
    show(f"Memory, {what}", detail, large.megabytes / small.megabytes, most=most_memory)
