"""The plot of size against speed."""

from pathlib import Path

_NAMES = {
    "png": "PNG",
    "webp": "WebP",
    "iflow-best": "iflow --best",
    "iflow": "iflow (default)",
    "iflow-fast": "iflow --fast",
}
# Labels go above their points, except for those that crowd each other.
_LABEL_PLACES = {
    "iflow-flowpp64": ((7, 0), "left"),
    "iflow-photo": ((7, -5), "left"),
    **dict.fromkeys(("iflow", "iflow-best", "iflow-fast", "jxl9"), ((0, -14), "center")),
}


def _label(name: str) -> str:
    return _NAMES.get(name) or name.replace("jxl", "JXL ").removeprefix("iflow-")


def draw_plot(title: str, totals: dict[str, dict[str, float]], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(11, 4.6), sharey=True, layout="constrained")
    for panel, direction in zip(panels, ("encode", "decode"), strict=True):
        for name, total in totals.items():
            ours, place = name.startswith("iflow"), (total[direction], total["bpd"])
            colour = "#c2410c" if ours else "#1d4ed8"
            panel.scatter(*place, color=colour, marker="o" if ours else "s", zorder=3)
            offset, side = _LABEL_PLACES.get(name, ((0, 7), "center"))
            panel.annotate(_label(name), place, offset, textcoords="offset points", ha=side, fontsize=9, color=colour)
        panel.set(xscale="log", xlabel=f"{direction} speed, Mpx/s on one thread")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.margins(x=0.12, y=0.1)
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("bits per sample (lower is smaller)")
    figure.suptitle(title)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
