"""Time and memory as a study grows."""

from benchmarks.measure import show, show_growth, study

_FLAT = 1.5  # the most that the largest process may grow

_LARGER = {
    "10 × the paper's grid": ("grid: {np: {start: 0.01, stop: 0.5, step: 0.01}}", 10),
    "n = 1,000, every k": ("grid: {n: 1000}", 5.7),  # times the cells
}
_SMALL_SCENARIOS = """
grid: {n: [3, 5], np: {start: 0.01, stop: %s, step: 0.01},
       a: {start: 0.05, stop: 0.5, step: 0.05}, b: {start: 0.53, stop: 0.98, step: 0.05}}
search: {c: {step: 0.1}, v_star: {step: 0.1}}
robustness: {splits: 2}
"""
_ONE_SCENARIO = "{grid: {n: 1000, np: 0.3, a: 0.2, b: 0.6}, search: {c: {step: %s}}}"


def measure() -> None:
    study()  # compiles the kernels
    paper = study()
    cases = [(what, paper, study(config=text), size) for what, (text, size) in _LARGER.items()]
    few, many = (study(config=_SMALL_SCENARIOS % stop) for stop in (0.05, 0.5))
    for what, small, large, size in [*cases, ("10,000 small scenarios over 1,000", few, many, 10)]:
        show_growth(what, small, large, most_time=size, most_memory=_FLAT)
    # On one core, so that the same process holds the cubes in both.
    small, large = (study("--cores", 1, config=_ONE_SCENARIO % step) for step in (0.002, 0.0002))
    detail = f"{large.megabytes:.0f} MB over {small.megabytes:.0f} MB"
    what = "Largest process, one scenario of 105 million cells over 10.5 million"
    show(what, detail, large.megabytes / small.megabytes, most=1.2)
