"""What one part of the analysis adds to the advice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class OutputSection:
    """Amounts are the file's. `advice.SECTIONS` lists the functions that make these."""

    keys: Mapping[str, Any] = field(default_factory=dict)  # of the JSON
    lead: Sequence[str] = ()  # between the gain and the command, so a sentence or two at most
    lines: Sequence[str] = ()  # after the command
    details: Sequence[str] = ()  # a paragraph or table after the evidence
    warnings: Sequence[str] = ()
