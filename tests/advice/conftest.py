import pytest

from benchmarks import true_markets


@pytest.fixture(autouse=True)
def fewer_fresh_sales(monkeypatch):
    """A true gain is then known to half a point, and the intervals here span several."""
    monkeypatch.setattr(true_markets, "_FRESH_SALES", 100_000)
