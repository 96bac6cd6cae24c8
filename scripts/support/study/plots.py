"""A study's plots."""

from matplotlib.axes import Axes

from .figures import LEAST_EFFICIENCY, STAGES, Findings, Row, counted, size_of

STAGE_COLOURS = ("#999999", "#e69f00", "#cc79a7", "#0072b2", "#009e73", "#56b4e9", "#f0e442")


def draw_series(axes: Axes, findings: Findings, key: str, scale: float) -> list[float]:
    """Medians, with bars from the least to the most. Returns the counts of cores."""
    for threads, rows in findings.series().items():
        bars = [[scale * abs(row[f"{key}_{end}"] - row[key]) for row in rows] for end in ("least", "most")]
        values = [scale * row[key] for row in rows]
        label = f"{counted(threads, 'thread')} a rank"
        axes.errorbar([row["cores"] for row in rows], values, bars, fmt="o-", capsize=3, label=label)
    cores = sorted({row["cores"] for row in findings.medians})
    axes.set(xscale="log", xlabel="cores")
    axes.set_xticks(cores, [f"{each:.0f}" for each in cores])
    axes.minorticks_off()
    return cores


def speed_up(axes: Axes, findings: Findings) -> None:
    cores = draw_series(axes, findings, "total_speed_up", 1)
    ideal = [each / findings.medians[0]["cores"] for each in cores]
    axes.plot(cores, ideal, "k:", label="ideal")
    axes.set(yscale="log", ylabel="speed-up, in pixels a second")
    axes.set_yticks(ideal, [f"{each:.4g}" for each in ideal])
    axes.minorticks_off()
    axes.legend(loc="upper left")


def efficiency(axes: Axes, findings: Findings) -> None:
    draw_series(axes, findings, "total_efficiency", 100)
    axes.axhline(100, color="k", linestyle=":", label="ideal")
    axes.axhline(100 * LEAST_EFFICIENCY, color="#d55e00", linestyle="--", label=f"{LEAST_EFFICIENCY:.0%}")
    highest = max(row["total_efficiency_most"] for row in findings.medians)
    axes.set(ylabel="efficiency, %", ylim=(0, 110 * max(1, highest)))
    axes.legend(loc="lower left")


def shares(row: Row) -> dict[str, float]:
    """Of a mean rank's time: each stage's work, and the two kinds of waiting in all of them."""
    seconds = {stage: row[f"{stage}_work"] for stage in STAGES}
    seconds["waiting for halos"] = sum(row[f"{stage}_halo_wait"] for stage in STAGES)
    seconds["waiting in reductions"] = sum(row[f"{stage}_reduction_wait"] for stage in STAGES)
    return {name: each / sum(seconds.values()) for name, each in seconds.items()}


def stages(axes: Axes, findings: Findings) -> None:
    names = [size_of(row).name.replace("x", " × ") for row in findings.medians]
    parts = [shares(row) for row in findings.medians]
    styles = [{"color": colour} for colour in STAGE_COLOURS]
    for edge, hatch in (("black", "xxxx"), ("#d55e00", "////")):
        styles.append({"color": "white", "edgecolor": edge, "hatch": hatch})
    below = [0.0] * len(names)
    for part, style in zip(parts[0], styles):
        heights = [100 * each[part] for each in parts]
        axes.bar(names, heights, bottom=below, label=part, linewidth=0, **style)
        below = [a + b for a, b in zip(below, heights)]
    axes.set(xlabel="ranks × threads", ylabel="share of the time, %", ylim=(0, 100))
    axes.tick_params("x", labelrotation=45 if len(names) > 4 else 0)
    handles, labels = axes.get_legend_handles_labels()
    axes.legend(handles[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1, 1))
