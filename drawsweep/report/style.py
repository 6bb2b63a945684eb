"""One look for every figure: Okabe and Ito's colour-blind-safe palette, with a marker each.

The report's margins are worked out from the labels' widths. Matplotlib's own layout would draw
each figure twice more.
"""

import colorsys
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import DRAW, MYERSON, RESERVE, SECOND_PRICE
from drawsweep.files import write_whole
from drawsweep.report.font import small_font

BLUE, ORANGE, GREEN, VERMILION, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#555555"
CONTRAST = 3  # maps of revenue colour its cube, to spread out the cells near the best
LONGEST_LABEL = 26
WIDTH, LINE = 4.6, 0.2  # in inches, as are all margins
_USUAL = {
    SECOND_PRICE: (GREY, "s"),
    RESERVE: (ORANGE, "^"),
    MYERSON: (GREEN, "D"),
    DRAW: (BLUE, "o"),
}
_COLOURS = (VERMILION, "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933", "#332288")
_MARKERS = "vPX*<>hdp"
_GOLDEN = 0.618034  # a step of hue that never comes back to an earlier one
_SMALL = 9
_SETTINGS = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": _SMALL,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "lines.markersize": 4.5,
    "xtick.labelsize": _SMALL,
    "ytick.labelsize": _SMALL,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays text, in any script that the reader's browser has
    "svg.hashsalt": "drawsweep",
    "text.parse_math": False,  # a dollar sign in a user's text is a dollar sign
}


def styled() -> Any:
    fonts = {"font.family": [small_font(), "sans-serif"]}
    return matplotlib.rc_context(_SETTINGS | fonts)  # type: ignore[arg-type]


def auction_styles(alternatives: Iterable[Alternative]) -> dict[str, dict[str, Any]]:
    styles: dict[str, dict[str, Any]] = {}
    for alternative in alternatives:
        colour, marker = _USUAL.get(alternative.name) or look(len(styles) - len(_USUAL))
        styles[alternative.name] = {"color": colour, "marker": marker}
    return styles


def look(place: int) -> tuple[Any, Any]:
    """A colour and a marker that no other place has. Past the named ones, markers are numbers."""
    hue = place * _GOLDEN % 1
    colour = _COLOURS[place] if place < len(_COLOURS) else colorsys.hsv_to_rgb(hue, 0.8, 0.7)
    return colour, _MARKERS[place] if place < len(_MARKERS) else f"${place + 1}$"


def new_figure(height: float = 3.3) -> Figure:
    """Laid out by Matplotlib, for a figure that is drawn on its own."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


class Sheet:
    """A figure that is filled from the top: any legend, then one panel under another."""

    def __init__(self, heights: Sequence[float], legend: Sequence[str] = ()) -> None:
        """`heights` include each panel's labels."""
        rows = math.ceil(len(legend) / max(int(WIDTH / (width_of(legend) + 0.45)), 1))
        self._columns, above = math.ceil(len(legend) / max(rows, 1)), LINE * rows + 0.15
        self._legend, self._heights = legend, heights
        self._tops = [sum(heights[i:]) for i in range(len(heights))]
        self.figure = Figure(figsize=(WIDTH, above + sum(heights)))

    def panel(
        self,
        place: int = 0,
        labels: tuple[str, str] = ("", ""),
        *,
        left: float = 0.8,
        right: float = 0.2,
        below: float = 0.55,
    ) -> Axes:
        height, width = self._heights[place] - below, WIDTH - left - right
        bottom, whole = self._tops[place] - height, self.figure.get_figheight()
        axes = self.figure.add_axes((left / WIDTH, bottom / whole, width / WIDTH, height / whole))
        axes.set(xlabel=labels[0], ylabel=labels[1])
        axes.xaxis.set_label_coords(0.5, -0.28 / height)
        axes.yaxis.set_label_coords((0.2 - left) / width, 0.5)
        axes.locator_params(nbins=5)
        return axes

    def colour_bar(self, image: Any, beside: Axes, label: str, **options: Any) -> None:
        """In a right margin of 1."""
        box = beside.get_position()
        axes = self.figure.add_axes((box.x1 + 0.08 / WIDTH, box.y0, 0.1 / WIDTH, box.height))
        self.figure.colorbar(image, axes, label=label, **options).minorticks_off()
        axes.yaxis.set_label_coords(7.2, 0.5)

    def finished(self, handles: Sequence[Any] = ()) -> Figure:
        """With a handle for each label of the legend."""
        if self._legend:
            self.figure.legend(handles, self._legend, loc="upper center", ncols=self._columns)
        return self.figure


def width_of(labels: Iterable[str]) -> float:
    """Of the widest, in inches. Only the longest few are measured."""
    font, longest = FontProperties(size=_SMALL), sorted(labels, key=len)[-4:]
    points = [text_to_path.get_text_width_height_descent(x, font, False)[0] for x in longest]
    return max(points, default=0) / 72


def save(figure: Figure, folder: Path, name: str) -> None:
    """As PDF for papers, and as SVG for the page. Undated, so that reruns give the same bytes."""
    for kind, date in (("svg", "Date"), ("pdf", "CreationDate")):
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=200, metadata={date: None})
        write_whole(folder / f"{name}.{kind}", buffer.getvalue())
