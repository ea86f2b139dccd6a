"""Draws the SVG chart that docs/performance.md shows, from the timings that run.py passes in.

Each workload is one row, with a dot for rsample and a dot for the fastest other tool (a "peer").
The horizontal axis is logarithmic, and shows run time as a multiple of the time of `wc -l`.
"""

import math
from dataclasses import dataclass

# In pixels: where the axis starts, the width of a factor of ten, and the height of a row.
LEFT, PER_DECADE, ROW = 250, 190, 28
# The ratio at the left end of the axis. Smaller ratios are drawn there too.
LEAST = 0.3
# The colours for rsample and for the peer.
OURS, THEIRS = "#0b6bcb", "#9a4d00"


@dataclass(frozen=True)
class Result:
    """One row of the chart. `ratio` is rsample's time divided by the time of `wc -l`."""

    label: str
    ratio: float
    best_peer: tuple[float, str] | None
    """The same ratio for the fastest peer, and that tool's name, if any peer was measured."""


def x_position(ratio: float) -> float:
    return round(LEFT + PER_DECADE * math.log10(max(ratio, LEAST) / LEAST), 1)


def text(x: float, y: float, words: str, anchor: str = "start", colour: str = "#222") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def dot(ratio: float, y: int, words: str, colour: str, side: int) -> str:
    """Returns a labelled dot. The label is on the right if `side` is 1, and on the left if -1."""
    label = text(x_position(ratio) + 9 * side, y + 4, words, "start" if side > 0 else "end", colour)
    return f'<circle cx="{x_position(ratio)}" cy="{y}" r="5" fill="{colour}"/>{label}'


def svg(results: list[Result]) -> str:
    bottom = 50 + ROW * len(results)
    title = "Time over that of wc -l: rsample in blue, the fastest peer in brown"
    parts = ['<rect width="100%" height="100%" fill="white"/>', text(12, 22, title)]
    for mark in (1, 3, 10, 30):
        colour = "#666" if mark == 1 else "#ddd"
        parts.append(f'<path d="M{x_position(mark)} 38V{bottom}" stroke="{colour}"/>')
        parts.append(text(x_position(mark), bottom + 16, f"{mark}x", "middle"))
    for row, result in enumerate(results):
        y = 56 + ROW * row
        parts.append(text(12, y + 4, result.label))
        parts.append(dot(result.ratio, y, f"{result.ratio:.2f}", OURS, -1))
        if result.best_peer:
            ratio, name = result.best_peer
            parts.append(dot(ratio, y, f"{name} {ratio:.1f}", THEIRS, 1))
    size = f'width="800" height="{bottom + 28}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])
