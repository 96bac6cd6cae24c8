"""study.html, which needs no other file, and scaling.png."""

import base64
import io
import json
import shlex
from html import escape
from typing import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import plots
from .figures import Findings, Row, counted, size_of
from .record import Study

STYLE = """body { font: 16px/1.45 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1em 0; font-size: 0.9em } img { max-width: 100% }
th, td { padding: 0.25em 0.6em; border-bottom: 1px solid #ccc; text-align: right; vertical-align: bottom }
.facts th, .facts td { text-align: left; vertical-align: top; overflow-wrap: anywhere }
.facts th { white-space: nowrap }
.warning { background: #fff3d6; border-left: 4px solid #e69f00; padding: 0.5em 1em }"""
BOUND = (
    "These are bounds from the critical path, not timings. The ranks shared a few cores, and the path adds up the "
    "slowest rank's processor time between one collective and the next. The network and the disks count as free."
)
Plot = Callable[[Axes, Findings], None]


def size_text(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.2f} TB"


def hours_text(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}"


def picture(plot: Plot, findings: Findings, width: float, words: str) -> str:
    figure = Figure(figsize=(width, 3.6), layout="constrained")
    plot(figure.subplots(), findings)
    file = io.BytesIO()
    figure.savefig(file, format="svg")
    return f'<img alt="{words}" src="data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}">'


def table(findings: Findings, cells: Callable[[Row], dict[str, str]]) -> str:
    """A row for each size."""
    rows = [{"Ranks × threads": size_of(row).name.replace("x", " × "), **cells(row)} for row in findings.medians]
    lines = ["".join(f"<th>{escape(title)}</th>" for title in rows[0])]
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row.values()) for row in rows]
    return "<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def facts(pairs: dict[str, str]) -> str:
    rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>\n" for name, value in pairs.items())
    return f'<table class="facts">\n{rows}</table>'


def times(row: Row) -> dict[str, str]:
    cells = {"Pixels": f"{row['pixels']:,.0f}", "Runs": f"{row['runs']:.0f}"}
    cells["Path, s" if row["bound"] else "Median, s"] = f"{row['seconds']:,.2f}"
    cells["Least to most, s"] = f"{row['seconds_least']:,.2f} to {row['seconds_most']:,.2f}"
    if not row["bound"]:
        cells |= {"With launch, s": f"{row['seconds_with_launch']:,.2f}", "Nodes": f"{row['nodes']:.0f}"}
    return cells | {"Speed-up": f"{row['total_speed_up']:.2f}", "Efficiency": f"{row['total_efficiency']:.0%}"}


def resources(row: Row) -> dict[str, str]:
    return {
        "Core-hours": hours_text(row["core_hours"]),
        "Core-hours for a billion pixels": hours_text(1e9 * row["core_hours"] / row["pixels"]),
        "Memory of the fullest rank": size_text(row["peak_memory_bytes"]),
        "Memory of all": size_text(row["total_memory_bytes"]),
        "Bytes read": size_text(row["bytes_read"]),
        "Bytes written": size_text(row["bytes_written"]),
        "Bytes sent": size_text(row["bytes_sent"]),
    }


def machine_and_versions(study: Study, findings: Findings) -> dict[str, str]:
    """Where the runs differ, it gives all that they had."""
    found: dict[str, dict[str, None]] = {}
    for folder in map(study.folder_of, findings.finished):
        summary = json.loads((folder / "summary.json").read_text())
        lines = [line.partition(": ") for line in (folder / "machine.txt").read_text(errors="replace").splitlines()]
        own = {name: value for name, _, value in lines} | {"Instruction set": summary["instruction_set"]}
        for name, value in (own | {"potters": summary["version"]} | summary["libraries"]).items():
            if value:
                found.setdefault(name, {})[value] = None
    return {name: "; ".join(values) for name, values in found.items()}


def write(study: Study, findings: Findings) -> None:
    title = f"{study.kind.capitalize()} scaling of potters" + ": a bound from the critical path" * study.bound
    figure = Figure(figsize=(13, 3.8), layout="constrained")
    figure.suptitle(title)
    for plot, axes in zip((plots.speed_up, plots.efficiency, plots.stages), figure.subplots(1, 3)):
        plot(axes, findings)
    figure.savefig(study.folder / "scaling.png", dpi=90)

    lacking = f"{counted(len(findings.missing), 'run')} of {len(study.runs)} gave no result; see the end of this page."
    warnings = [text for text in (BOUND * study.bound, study.caveat, lacking * bool(findings.missing)) if text]
    first = size_of(findings.medians[0])
    parts = [
        f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n<style>{STYLE}</style>',
        f"<h1>{title}</h1>",
        *(f'<p class="warning">{escape(text)}</p>' for text in warnings),
        *(f"<p><strong>{sentence}</strong></p>" for sentence in findings.limits()),
        "<h2>Speed-up and efficiency</h2>",
        "<p>Each is of the whole run, from opening the inputs to the finished maps, in pixels a second against "
        f"{counted(first.ranks, 'rank')} of {counted(first.threads, 'thread')}. "
        + ("The image grows with the cores." if study.kind == "weak" else "The image is the same at every size.")
        + " Points are medians, and bars reach from the slowest run to the quickest.</p>",
        picture(plots.speed_up, findings, 4.9, "Speed-up against cores"),
        picture(plots.efficiency, findings, 4.9, "Efficiency against cores"),
        table(findings, times),
        "<h2>Where the time goes</h2>",
        "<p>Each stage's work, as a mean over the ranks. Waiting is shown apart: for halos and other messages between "
        "neighbours, and in reductions, where a rank waits for the slowest.</p>",
        picture(plots.stages, findings, 9, "Each stage's share of the time"),
        table(findings, lambda row: {name.capitalize(): f"{share:.1%}" for name, share in plots.shares(row).items()}),
        "<h2>Core-hours, memory and bytes</h2>",
        "<p>Of one run. Bytes read and written include scratch files, whether or not a cache served them.</p>",
        table(findings, resources),
        "<h2>The machine and versions</h2>",
        facts(
            {"Run": study.scene or f"potters segment {shlex.join(study.options)}", "Begun on": study.date}
            | machine_and_versions(study, findings)
        ),
    ]
    if findings.missing:
        parts += ["<h2>Runs without a result</h2>", facts({run.name: f"It {why}" for run, why in findings.missing})]
    (study.folder / "study.html").write_text("\n".join(parts) + "\n</html>\n", encoding="utf-8")
