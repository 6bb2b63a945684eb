import argparse
import os
from importlib import import_module

SECTIONS = (
    "engines",
    "search",
    "pipeline",
    "scale",
    "workers",
    "bids",
    "advice",
    "random_studies",
    "soak",
)

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # "on one core" has to hold for NumPy too
parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
parser.add_argument("--ebay", metavar="FILE", help="time advice on the eBay bids too")
options = parser.parse_args()
if unknown := set(options.sections) - set(SECTIONS):
    parser.error(f"no section called {unknown.pop()}")

print("| What | Measured | Ratio | Target | |\n|---|---|--:|--:|---|")
for section in options.sections or SECTIONS:
    arguments = [options.ebay] if section == "bids" else []
    import_module(f"benchmarks.{section}").measure(*arguments)
