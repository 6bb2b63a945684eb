"""The cache of compiled kernels, shared and damaged."""

import os
import subprocess
import sys

import pytest

from drawsweep.compiled.kernel import kernel
from tests.studies import CHECKOUT


def double(x):
    return x + x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """It holds `double` for whole numbers and for floats."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert compilations() == 2
    return tmp_path


def compilations():
    """How many a new process would need."""
    compiled = kernel(double)
    assert (compiled(2), compiled(0.25)) == (4, 0.5)
    return sum(compiled.stats.cache_misses.values())


def flipped(data):
    return data[:2000] + bytes([data[2000] ^ 1]) + data[2001:]


@pytest.mark.parametrize(
    "pattern, damage",
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-20]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", flipped),
    ],
)
def test_a_damaged_entry_is_rebuilt(cache, pattern, damage):
    for path in cache.rglob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert [compilations(), compilations()] == [2, 0]


def test_an_index_that_points_at_other_code_is_not_believed(cache):
    first, second = sorted(cache.rglob("*.nbc"))
    first.write_bytes(second.read_bytes())
    assert [compilations(), compilations()] == [1, 0]


def test_each_kind_of_processor_has_its_own_files(cache):
    ours = {path: path.read_bytes() for path in cache.rglob("*.nb?")}
    script = (
        "from drawsweep.compiled.kernel import kernel; "
        "from tests.compiled.test_cache import double; kernel(double)(2)"
    )
    other = os.environ | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", script], env=other, cwd=CHECKOUT, check=True)
    assert len(list(cache.rglob("*.nbi"))) == 2
    assert {path: path.read_bytes() for path in ours} == ours


def test_a_new_kernel_gives_the_bits_of_its_cached_copy(tmp_path):
    """Ironing's kernels call each other, and LLVM optimises each again with every caller."""
    script = (
        "import drawsweep as ds\n"
        "for np in (0.1, 0.2, 0.3, 0.4):\n"
        "    rule = ds.Myerson.optimal(ds.bimodal(p=np / 6, a=0.2, b=0.6))\n"
        "    print(rule.reserve.hex(), [end.hex() for end in rule.lotteries[0]])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    new, cached = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert any(tmp_path.rglob("*.nbc"))
    assert new == cached
