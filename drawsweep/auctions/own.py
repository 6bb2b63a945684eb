"""A user's own rule: any class with `prices`, and perhaps `chances`. It is found in the text that
its file has now, checked at every call, and simulated."""

import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Parameter
from drawsweep.auctions.rule import Rule, by_lot, revenue_of
from drawsweep.compiled.tolerances import SINGLE_PRECISION
from drawsweep.config.auctions import Added
from drawsweep.config.support import Engines
from drawsweep.errors import InputError, suggestion
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales, sample_sales
from drawsweep.text import read_bytes, shown

_loaded: dict[str, tuple[str, ModuleType]] = {}  # from a file or module to its text's hash
_helpers: set[str] = set()  # modules that were first imported for a rule beside them


def name_of(rule_class: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", rule_class.__name__).lower().strip("_")


class OwnAuction(Auction):
    """From a class whose arguments are the parameters, or from an instance, which has none."""

    engines = Engines()  # whatever its name

    def __init__(self, rule: Any, name: str, searched: Iterable[str] = ()) -> None:
        rule_class = rule if isinstance(rule, type) else type(rule)
        self.build = rule if rule is rule_class else lambda: rule
        self.rule_class, self.key, self.label = rule_class, name, name
        self.meaning = f"the rule {rule_class.__name__}"
        self.title = f"{name} ({rule_class.__name__})"
        if not callable(getattr(rule_class, "prices", None)):
            raise RuleError(self.title, "has no method prices(self, ranked). Add it.")
        with blamed_on(self.title, "to show its arguments"):
            arguments = inspect.signature(self.build).parameters.values()
        has_default = {
            argument.name: argument.default is not argument.empty
            for argument in arguments
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        }
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
            has_default = dict.fromkeys(searched, True) | has_default
        self.parameters = tuple(
            Parameter(key, f"{name}'s parameter {key}", "number", default)
            for key, default in has_default.items()
        )

    def rule(self, market: Market, **parameters: Any) -> Rule:
        return OwnRule(self, parameters)

    def verdict(self, markets: list[Market]) -> None:
        return None

    def try_out(self, market: Market, axes: Axes) -> None:
        """Raise now for a fault that would otherwise show in the middle of a sweep."""
        for end in (0, -1):
            parameters = {name: points[end].item() for name, points in axes.items()}
            rule = self.rule(market, **parameters)
            for sales in sample_sales(market, np.random.default_rng(0), 200):
                if sales.n and not _repeats(rule, sales):
                    raise RuleError(
                        self.title_with(parameters),
                        "gave two answers for the same bids. Decide each row from that row alone, "
                        "and give any lottery through chances, not through random numbers.",
                    )

    def title_with(self, parameters: dict[str, Any]) -> str:
        settings = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
        return self.title + f", with {settings}," * bool(settings)


class OwnRule(Rule):
    """Checks everything that the user's object returns."""

    def __init__(self, auction: OwnAuction, parameters: dict[str, Any]) -> None:
        self._title = auction.title_with(parameters)
        with blamed_on(self._title, "to start"):
            self._instance = auction.build(**parameters)
        self._has_chances = getattr(self._instance, "chances", None) is not None

    @property
    def shown(self) -> Any:
        return self._instance

    def prices_in(self, sales: Sales) -> Floats:
        prices = self._ask("prices", sales, (len(sales),), "one price for each row")
        if (wrong := (prices < 0) | np.isinf(prices)).any():
            raise RuleError(
                self._title,
                f"gave the price {prices[wrong][0]:g} for the bids {_bids(sales, wrong)}. "
                "Return a finite amount of 0 or more, or NaN if unsold.",
            )
        return prices

    def chances_in(self, sales: Sales) -> Floats:
        return self._chances(sales, self.prices_in(sales))

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        if not self._has_chances:
            return super().revenue_in(sales, seller_value)
        prices = self.prices_in(sales)
        return revenue_of(prices, self._chances(sales, prices).sum(axis=1), seller_value)

    def _chances(self, sales: Sales, prices: Floats) -> Floats:
        if not self._has_chances:
            return by_lot(sales, 1 * ~np.isnan(prices))
        chances = self._ask("chances", sales, sales.ranked.shape, "one chance for each bid")
        chances = np.where(np.isnan(prices)[:, None], 0.0, chances)
        sums = chances.sum(axis=1)
        if not (sums.max() <= 1 + SINGLE_PRECISION and chances.min() >= 0):
            wrong = ~(sums <= 1 + SINGLE_PRECISION) | (chances < 0).any(axis=1)
            raise RuleError(
                self._title,
                f"gave the chances {_listed(chances[wrong][0])} for the bids "
                f"{_bids(sales, wrong)}. Chances must be 0 or more, and add up to at most 1.",
            )
        return chances

    def _ask(self, method: str, sales: Sales, shape: tuple[int, ...], wanted: str) -> Floats:
        with blamed_on(self._title, f"in {method}, on rows of {sales.n} bid{'s' * (sales.n > 1)},"):
            # A copy, which the rule is free to change.
            answer = getattr(self._instance, method)(sales.ranked.copy(order="K"))
            answer = np.ma.filled(answer.astype(float), np.nan) if np.ma.isMA(answer) else answer
            answer = np.asarray(answer, dtype=float)
        if answer.shape != shape:
            raise RuleError(
                self._title,
                f"returned the shape {answer.shape} from {method}, for bids of shape "
                f"{sales.ranked.shape}. Return {wanted}, in the shape {shape}.",
            )
        return answer


def _repeats(rule: Rule, sales: Sales) -> bool:
    """A rule that draws its own lots, or reads across rows, would not repeat its results."""
    some = Sales(sales.ranked[::-2])
    return all(
        np.allclose(ask(sales)[::-2], ask(some), rtol=SINGLE_PRECISION, atol=0, equal_nan=True)
        for ask in (rule.prices_in, rule.chances_in)
    )


def _bids(sales: Sales, wrong: Any) -> str:
    return _listed(sales.ranked[wrong][0])


def _listed(numbers: Floats) -> str:
    return ", ".join([*(f"{number:.4g}" for number in numbers[:6]), *["…"] * (len(numbers) > 6)])


class RuleError(InputError):
    """A fault in a user's own rule."""

    def __init__(self, rule: str, cause: str) -> None:
        super().__init__(rule, cause)

    def __str__(self) -> str:
        return shown(f"The rule {self.args[0]} {self.args[1]}")


@contextmanager
def blamed_on(rule: str, doing: str) -> Iterator[None]:
    """Turn whatever the user's code raises into one message, with its place."""
    try:
        yield
    except (Exception, SystemExit) as error:
        ours = str(Path(__file__).parents[1])
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [
            f for f in frames if not f.filename.startswith((ours, sys.base_prefix, "<frozen"))
        ]
        place = f" at {Path(theirs[0].filename).name}, line {theirs[0].lineno}" if theirs else ""
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        raise RuleError(rule, f"failed {doing}{place}: {cause}. Correct it.") from None


def class_of(added: Added) -> type:
    if isinstance(added.rule, type):
        return added.rule
    home, name = added.location
    title, text = f"{Path(home).name}:{name}", added.identity()["rule"]
    if home.endswith(".py") and not Path(home).is_file():
        raise RuleError(title, f"has no file at {home}. A path starts from the config's folder.")
    if (known := _loaded.get(home)) is None or known[0] != text:
        with blamed_on(title, "to load"):
            if home.endswith(".py"):
                module = _run(added.source_files(), text)
            else:
                module = importlib.reload(known[1]) if known else importlib.import_module(home)
        _loaded[home] = text, module
    names = vars(_loaded[home][1])
    if not isinstance(found := names.get(name), type):
        classes = [key for key, value in names.items() if isinstance(value, type)]
        hint = suggestion(name, classes) if classes else "Add it."
        raise RuleError(title, f"is not there: {Path(home).name} has no class {name!r}. {hint}")
    return found


def _run(files: list[Path], text: str) -> ModuleType:
    """From the source itself: Python's caches miss an edit within the second, or the session."""
    file, *beside = files
    module = ModuleType(f"drawsweep_rule_{text}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses look for it there
    for helper in beside:
        if helper.stem in _helpers:
            sys.modules.pop(helper.stem, None)
        elif helper.stem not in sys.modules:
            _helpers.add(helper.stem)
    sys.path.insert(0, str(file.parent))
    importlib.invalidate_caches()
    was_off, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(read_bytes(file), file, "exec"), vars(module))
    finally:
        sys.dont_write_bytecode = was_off
        sys.path.append(sys.path.pop(sys.path.index(str(file.parent))))  # for imports made later
    return module
