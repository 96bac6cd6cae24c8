"""Drawing, with Matplotlib, which is imported only here and only when asked for."""

from typing import Any, Sequence

import numpy as np

from ._sources import Values


def axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def extent(transform: Sequence[float], shape: Sequence[int]) -> list[float]:
    left, width, _, top, _, height = transform
    return [left, left + width * shape[-1], top + height * shape[-2], top]


def classes(ax: Any, codes: Values, transform: Sequence[float], legend: Sequence[tuple[int, str, str]]) -> Any:
    """`legend` has each class's code, name and colour."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    ax = axes(ax)
    picture = np.zeros((*codes.shape, 4), np.uint8)
    for code, _, colour in legend:
        picture[codes == code] = np.round(255 * np.array(to_rgba(colour)))
    ax.imshow(picture, extent=extent(transform, codes.shape), interpolation="nearest")
    ax.ticklabel_format(useOffset=False, style="plain")
    swatches = [Patch(color=colour) for _, _, colour in legend]
    ax.legend(swatches, [plain(name) for _, name, _ in legend], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def ramp(ax: Any, values: Values, transform: Sequence[float], title: str, most: float) -> Any:
    ax = axes(ax)
    shown = ax.imshow(
        values, extent=extent(transform, values.shape), cmap="YlGnBu", vmin=0, vmax=most, interpolation="nearest"
    )
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.figure.colorbar(shown, ax=ax, label=title)
    return ax


def markers(ax: Any, x: Values, y: Values) -> Any:
    ax = axes(ax)
    ax.scatter(x, y, s=130, c="white", edgecolors="black")
    for number, place in enumerate(zip(x, y)):
        ax.annotate(str(number), place, ha="center", va="center", fontsize=7)
    return ax


def confusion(ax: Any, counts: Values, names: Sequence[str]) -> Any:
    ax = axes(ax)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    ax.imshow(shares, cmap="YlGnBu", vmin=0, vmax=1)
    for (row, column), number in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.5 else "black"
        ax.text(column, row, number, ha="center", va="center", color=colour, fontsize=8)
    labels = [plain(name) for name in names]
    ax.set_xticks(range(len(names)), labels, rotation=45, ha="right")
    ax.set_yticks(range(len(names)), labels)
    ax.set(xlabel="Mapped", ylabel="True")
    return ax


def plain(text: str) -> str:
    """Matplotlib would take what lies between dollar signs for a formula."""
    return text.replace("$", r"\$")
