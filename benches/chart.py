"""The chart on the performance page."""

import math
from dataclasses import dataclass

LEFT, PER_DECADE, ROW, LEAST = 250, 190, 28, 0.3
OURS, THEIRS = "#0b6bcb", "#9a4d00"


@dataclass(frozen=True)
class Result:
    label: str
    ratio: float
    best_peer: tuple[float, str] | None


def place(ratio: float) -> float:
    return round(LEFT + PER_DECADE * math.log10(max(ratio, LEAST) / LEAST), 1)


def text(x: float, y: float, words: str, anchor: str = "start", colour: str = "#222") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def dot(ratio: float, y: int, words: str, colour: str, side: int) -> str:
    label = text(place(ratio) + 9 * side, y + 4, words, "start" if side > 0 else "end", colour)
    return f'<circle cx="{place(ratio)}" cy="{y}" r="5" fill="{colour}"/>{label}'


def svg(results: list[Result]) -> str:
    bottom = 50 + ROW * len(results)
    title = "Time over that of wc -l: rsample in blue, the fastest peer in brown"
    parts = ['<rect width="100%" height="100%" fill="white"/>', text(12, 22, title)]
    for mark in (1, 3, 10, 30):
        colour = "#666" if mark == 1 else "#ddd"
        parts.append(f'<path d="M{place(mark)} 38V{bottom}" stroke="{colour}"/>')
        parts.append(text(place(mark), bottom + 16, f"{mark}x", "middle"))
    for row, result in enumerate(results):
        y = 56 + ROW * row
        parts.append(text(12, y + 4, result.label))
        parts.append(dot(result.ratio, y, f"{result.ratio:.2f}", OURS, -1))
        if result.best_peer:
            ratio, name = result.best_peer
            parts.append(dot(ratio, y, f"{name} {ratio:.1f}", THEIRS, 1))
    size = f'width="800" height="{bottom + 28}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])
