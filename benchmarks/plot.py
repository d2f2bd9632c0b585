"""The plot of size against speed."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from iflowcli.codec.settings import DEFAULT_LEVEL, LEVELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {"png": "PNG", "webp": "WebP", "iflow-best": "iflow --best", "iflow-fast": "iflow --fast"}
_OURS, _EARLIER, _PEERS = "#c2410c", "#57534e", "#1d4ed8"
_ABOVE, _BELOW, _LEFT = (0, 7), (4, -13), (-6, -3)  # of a label from its point


class Point(NamedTuple):
    """Speeds are in Mpx/s."""

    size: float
    compress: float
    decode: float


def _label(name: str) -> str:
    if "@" in name:
        return "earlier " + _label(name.partition("@")[0])
    return _NAMES.get(name) or name.replace("jxl", "JPEG XL ").removeprefix("iflow-")


def _draw_panel(panel: "Axes", places: dict[str, tuple[float, float]]) -> None:
    """The levels are a curve, and everything else a point."""
    curve = {level: places.pop(f"iflow-{level}") for level in LEVELS if f"iflow-{level}" in places}
    if curve:
        panel.plot(*zip(*curve.values(), strict=True), color=_OURS, marker="o", ms=5, label="iflow, by level")
        panel.legend(loc="upper left", frameon=False)
    for level, place in curve.items():
        weight = "bold" if level == DEFAULT_LEVEL else "normal"
        offset = _ABOVE if level in (LEVELS[0], LEVELS[-1]) else _BELOW
        panel.annotate(f"-{level}", place, offset, textcoords="offset points", ha="center", color=_OURS, weight=weight)
    for name, place in places.items():
        colour = _EARLIER if "@" in name else _OURS if name.startswith("iflow") else _PEERS
        marker, offset, side = ("s", _LEFT, "right") if colour == _PEERS else ("D", _ABOVE, "center")
        panel.scatter(*place, color=colour, marker=marker, s=25, zorder=3)
        panel.annotate(_label(name), place, offset, textcoords="offset points", ha=side, fontsize=9, color=colour)


def draw_plot(title: str, unit: str, points: dict[str, Point], path: Path) -> None:
    """`unit` is that of the sizes."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(11, 6), sharey=True, layout="constrained")
    for panel, (field, words) in zip(panels, (("compress", "compressing"), ("decode", "decoding pixels")), strict=True):
        _draw_panel(panel, {name: (getattr(point, field), point.size) for name, point in points.items()})
        panel.set(xscale="log", xlabel=f"{words}, Mpx/s on one thread")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.margins(x=0.22, y=0.08)
        panel.grid(alpha=0.25)
    panels[0].set_ylabel(f"{unit} (lower is smaller)")
    figure.suptitle(title)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
