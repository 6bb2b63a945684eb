"""A rule that the advice can recommend."""

from typing import NamedTuple


class Rule(NamedTuple):
    """Draw if there is a k, and otherwise second price. All amounts are values.

    The reserve `v_star` applies wherever it is above a sale's own floor.
    """

    k: int | None = None
    c: float = 0.0
    c_multiple: float = 0.0
    v_star: float = 0.0
