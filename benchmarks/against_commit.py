"""Make the same random calls under a commit and under the working tree, and print what differs.

    python -m benchmarks.against_commit COMMIT [--calls N] [--studies N] [--seed S]

The exit status is 1 if anything differs. The commit's results are kept in the user's cache folder.
"""

import argparse
import hashlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

from benchmarks import random_calls, record_calls
from benchmarks.random_calls import Call
from benchmarks.record_calls import PREAMBLE, Record

TOLERANCE = 1e-9

_ROOT = Path(__file__).resolve().parents[1]
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "xarray", "zarr", "dask", "scikit-learn")
_EXAMPLES = ("dollars.yaml", "soft_floor.py", "synthetic_past_bids.csv", "synthetic_sale.csv")
_NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)")
# Fields that are not money, and so must not be measured against the market's scale.
_PERCENT = re.compile(
    r"percent|regret|base_cost|^(efficiency|original|robustness|fair|summary|variants).*csv"
)
_PURE_NUMBER = re.compile(r"chance|highest_wins|(^|[._])entry($|[.\[])|gain_(log|sign)|\.z$")
_MOST_NAMES = 12
_MOST_FIELDS = 25
_MOST_CHARACTERS = 240


@dataclass(frozen=True)
class Difference:
    field: str
    old: Any
    new: Any
    size: float = math.inf  # as a share of the scale, if only numbers differ


def differences(old: Record, new: Record, scale: float) -> list[Difference]:
    """All that a user could tell apart in two records of one call."""
    if old["ending"] != new["ending"]:
        return [Difference(f"{old['ending']}, now {new['ending']}", old["message"], new["message"])]
    found = []
    if old["message"] != new["message"]:
        found.append(Difference("message", old["message"], new["message"]))
    if old["warnings"] != new["warnings"]:
        gone = [text for text in old["warnings"] if text not in new["warnings"]]
        added = [text for text in new["warnings"] if text not in old["warnings"]]
        found.append(Difference("warnings", gone, added))
    for field in old["fields"] | new["fields"]:
        before = old["fields"].get(field, "(absent)")
        after = new["fields"].get(field, "(absent)")
        largest = _largest_difference(field, before, after, _unit(field, scale))
        if largest.size > TOLERANCE:
            found.append(largest)
    return found


def _unit(field: str, scale: float) -> float:
    if _PERCENT.search(field):
        return 100.0
    return 1.0 if _PURE_NUMBER.search(field) else scale


def _largest_difference(field: str, old: Any, new: Any, unit: float) -> Difference:
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return Difference(field, f"{len(old)} items", f"{len(new)} items")
        if old:
            old, new = max(zip(old, new, strict=True), key=lambda pair: _gap(*pair, unit))
    return Difference(field, old, new, _gap(old, new, unit))


def _gap(old: Any, new: Any, unit: float) -> float:
    if old == new:
        return 0.0
    if isinstance(old, str) and isinstance(new, str):
        return _gap_in_text(old, new, unit)
    if not (isinstance(old, float) and isinstance(new, float)):
        return math.inf
    if math.isnan(old) and math.isnan(new):
        return 0.0
    if not (math.isfinite(old) and math.isfinite(new)):
        return math.inf
    return abs(old - new) / max(unit, abs(old))


def _gap_in_text(old: str, new: str, unit: float) -> float:
    """The words must be the same. The numbers, as in a rule's repr, may differ by rounding."""
    before, after = _NUMBER.split(old), _NUMBER.split(new)
    if before[::2] != after[::2]:
        return math.inf
    pairs = zip(before[1::2], after[1::2], strict=True)
    return max(_gap(float(x), float(y), unit) for x, y in pairs)


def describe(call: Call, found: list[Difference]) -> str:
    """The call, the fields that differ, the largest difference and the first few of other kinds."""
    lines = [f"# {', '.join(call.features)}", call.text, f"#   differs in: {_names(found)}"]
    numeric = [each for each in found if math.isfinite(each.size)]
    others = [each for each in found if not math.isfinite(each.size)]
    if numeric:
        largest = max(numeric, key=lambda each: each.size)
        lines.append(f"#   largest, {largest.size:.1e}: {_change(largest)}")
    lines += [f"#   {_change(each)}" for each in others[:3]]
    return "\n".join(lines)


def _names(found: list[Difference]) -> str:
    """The cells of one column go together, as in revenue[draw, reserve]."""
    rows = defaultdict(list)
    for each in found:
        column, _, row = each.field.partition("[")
        rows[column].append(row.removesuffix("]"))
    names = [f"{name}[{', '.join(cells)}]".removesuffix("[]") for name, cells in rows.items()]
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _change(difference: Difference) -> str:
    old, new = repr(difference.old), repr(difference.new)
    # Long texts are shown from a little before they part.
    parting = next((i for i, (x, y) in enumerate(zip(old, new, strict=False)) if x != y), 0)
    start = parting - _MOST_CHARACTERS // 2
    if start > 0:
        old, new = f"…{old[start:]}", f"…{new[start:]}"
    return f"{difference.field}: {old[:_MOST_CHARACTERS]} → {new[:_MOST_CHARACTERS]}"


def summary(results: dict[Call, list[Difference]]) -> str:
    """The differences by field, and then by feature, with the likeliest culprits first."""
    by_field, by_feature = defaultdict(list), defaultdict(list)
    for call, found in results.items():
        for each in found:
            by_field[each.field].append(each)
        for feature in call.features:
            by_feature[feature] += found
    tried = Counter(feature for call in results for feature in call.features)
    differing = Counter(feature for call in results if results[call] for feature in call.features)

    lines = []
    if by_field:
        lines.append(f"\n{'commonest fields':44} {'calls':>10} {'largest':>8}")
        for field in sorted(by_field, key=lambda name: -len(by_field[name]))[:_MOST_FIELDS]:
            lines.append(f"{field:44} {len(by_field[field]):10} {_largest(by_field[field]):>8}")
        lines.append(f"\n{'feature':16} {'calls':>10} {'largest':>8}  most often in")
    for feature in sorted(differing, key=lambda name: -differing[name] / tried[name]):
        share = f"{differing[feature]} of {tried[feature]}"
        commonest = Counter(each.field for each in by_feature[feature]).most_common(3)
        fields = "; ".join(field for field, _ in commonest)
        lines.append(f"{feature:16} {share:>10} {_largest(by_feature[feature]):>8}  {fields}")
    lines.append(f"\n{sum(map(bool, results.values()))} of {len(results)} calls differ.")
    return "\n".join(lines)


def _largest(found: list[Difference]) -> str:
    sizes = [each.size for each in found if math.isfinite(each.size)]
    return f"{max(sizes):.1e}" if sizes else ""


def _records_of_commit(commit: str, calls: list[str]) -> dict[str, Record]:
    """The cache holds a record for each call's text, so only new calls are made."""
    cache = _cache_file(commit)
    known = _read(cache)
    if missing := [call for call in calls if call not in known]:
        print(f"Making {len(missing)} calls under {commit[:7]}, into {cache}", file=sys.stderr)
        cache.parent.mkdir(parents=True, exist_ok=True)
        with source_of(commit) as tree:
            _record(tree, missing, cache)
    return _read(cache)


@contextmanager
def source_of(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as tree:
        subprocess.run(["tar", "-x", "-C", tree], input=_git("archive", commit), check=True)
        yield Path(tree)


def _records_of_working_tree(calls: list[str]) -> dict[str, Record]:
    print(f"Making {len(calls)} calls under the working tree", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        records = Path(folder, "records.jsonl")
        _record(_ROOT, calls, records)
        return _read(records)


def _cache_file(commit: str) -> Path:
    """Named for all that a record depends on, other than its call."""
    key = hashlib.sha256(str([sys.version, *map(version, _LIBRARIES)]).encode())
    key.update(Path(record_calls.__file__).read_bytes())
    for name in _EXAMPLES:
        key.update((_ROOT / "examples" / name).read_bytes())
    folder = platformdirs.user_cache_path("drawsweep-against-commit")
    return folder / f"{commit}-{key.hexdigest()[:16]}.jsonl"


def _record(tree: Path, calls: list[str], records: Path) -> None:
    """Both sides run in an empty folder, with the working tree's examples as their input."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "examples").mkdir()
        for name in _EXAMPLES:
            shutil.copy(_ROOT / "examples" / name, Path(folder, "examples"))
        listed = Path(folder, "calls.json")
        listed.write_text(json.dumps(calls))
        settings = {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        # -P keeps the script's own folder off the path.
        command = [sys.executable, "-P", record_calls.__file__, tree, listed, records]
        status = subprocess.run(command, cwd=folder, env=os.environ | settings).returncode
    if status:
        done = _read(records)
        last = next((call for call in calls if call not in done), "the end")
        sys.exit(f"Python stopped with status {status} under {tree}, at {last}")


def _read(records: Path) -> dict[str, Record]:
    lines = records.read_text().splitlines() if records.exists() else []
    return dict(json.loads(line) for line in lines)


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=_ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.against_commit")
    parser.add_argument("commit")
    parser.add_argument("--calls", type=int, default=400, metavar="N")
    parser.add_argument("--studies", type=int, default=20, metavar="N")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("--only", metavar="FEATURE", help="keep the calls with this feature")
    options = parser.parse_args()

    commit = _git("rev-parse", "--verify", f"{options.commit}^{{commit}}").decode().strip()
    calls = random_calls.calls(options.calls, options.studies, options.seed)
    if options.only:
        calls = [call for call in calls if options.only in call.features]
        if not calls:
            parser.error(f"no call has the feature {options.only}")
    texts = [call.text for call in calls]
    old = _records_of_commit(commit, texts)
    new = _records_of_working_tree(texts)

    results = {call: differences(old[call.text], new[call.text], call.scale) for call in calls}
    if any(results.values()):
        print(f"# To repeat a call, start in the project's folder with:\n{PREAMBLE}\n")
    for call, found in results.items():
        if found:
            print(describe(call, found), end="\n\n")
    # A call that both sides refuse compares no numbers, so say how many there were.
    for side, records in ((commit[:7], old), ("The working tree", new)):
        endings = Counter(records[text]["ending"] for text in texts)
        print(f"{side}: {', '.join(f'{count} {ending}' for ending, count in endings.items())}.")
    print(summary(results))
    return int(any(results.values()))


if __name__ == "__main__":
    sys.exit(main())
