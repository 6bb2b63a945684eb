"""Which auction should a seller run, with which parameters, and what if the market differs?

Describe the bidders with `bimodal`, `mixture` or a SciPy distribution, and `compare` auctions among
them. `advise` recommends a rule from past bids, `clear` decides sales, and `run_study` sweeps many
markets. The names in `__all__` are public, and submodules are not.

Examples
--------
>>> import drawsweep as ds
>>> ds.compare(ds.bimodal(p=0.03, a=0.2, b=0.8), n=10).rule["draw"]
Draw(k=3, c=0.57)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from drawsweep.errors import DrawsweepError, NotOptimalWarning, NotTruthfulWarning
from drawsweep.release import __version__, study_template

if TYPE_CHECKING:
    from drawsweep.advice.api import advise
    from drawsweep.advice.output.advice import Advice
    from drawsweep.api.comparison import Best, best_parameters, compare
    from drawsweep.api.cube import revenue_cube
    from drawsweep.api.table import Comparison
    from drawsweep.auctions.bin_tac import BinTac
    from drawsweep.auctions.draw import Draw
    from drawsweep.auctions.draw_clock import ClockAuction
    from drawsweep.auctions.first_price import FirstPrice
    from drawsweep.auctions.first_price_bids import BidFunction
    from drawsweep.auctions.ironed import Ironed
    from drawsweep.auctions.myerson import BUMyerson, Myerson, bu_myerson
    from drawsweep.auctions.outcome import Outcome
    from drawsweep.auctions.posted_price import PostedPrice
    from drawsweep.auctions.reserve import Reserve, SecondPrice
    from drawsweep.clearing.api import clear
    from drawsweep.pipeline.run import run_study
    from drawsweep.store.results import open_results
    from drawsweep.study.cube import study_cube
    from drawsweep.values.describe import bimodal, mixture
    from drawsweep.values.mixture import Values

WORKFLOW = str(study_template() / "workflow" / "study.smk")  # for a Snakefile to include

__all__ = [
    "WORKFLOW",
    "Advice",
    "BUMyerson",
    "Best",
    "BidFunction",
    "BinTac",
    "ClockAuction",
    "Comparison",
    "Draw",
    "DrawsweepError",
    "FirstPrice",
    "Ironed",
    "Myerson",
    "NotOptimalWarning",
    "NotTruthfulWarning",
    "Outcome",
    "PostedPrice",
    "Reserve",
    "SecondPrice",
    "Values",
    "__version__",
    "advise",
    "best_parameters",
    "bimodal",
    "bu_myerson",
    "clear",
    "compare",
    "mixture",
    "open_results",
    "revenue_cube",
    "run_study",
    "study_cube",
]

# Each name is imported on first use, which keeps the command line and the Snakefile quick to start.
_HOMES = {
    "advice.api": ("advise",),
    "advice.output.advice": ("Advice",),
    "api.comparison": ("Best", "best_parameters", "compare"),
    "api.cube": ("revenue_cube",),
    "api.table": ("Comparison",),
    "auctions.bin_tac": ("BinTac",),
    "auctions.draw": ("Draw",),
    "auctions.draw_clock": ("ClockAuction",),
    "auctions.first_price": ("FirstPrice",),
    "auctions.first_price_bids": ("BidFunction",),
    "auctions.ironed": ("Ironed",),
    "auctions.myerson": ("BUMyerson", "Myerson", "bu_myerson"),
    "auctions.outcome": ("Outcome",),
    "auctions.posted_price": ("PostedPrice",),
    "auctions.reserve": ("Reserve", "SecondPrice"),
    "clearing.api": ("clear",),
    "pipeline.run": ("run_study",),
    "store.results": ("open_results",),
    "study.cube": ("study_cube",),
    "values.describe": ("bimodal", "mixture"),
    "values.mixture": ("Values",),
}


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"drawsweep.{module}"), name)
        raise AttributeError(f"module 'drawsweep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
