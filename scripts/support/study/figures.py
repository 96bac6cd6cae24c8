"""What a study's runs show."""

import csv
import json
import math
import statistics
from pathlib import Path
from typing import Any, Optional

from .. import critical_path
from .record import Run, Size, Study

STAGES = critical_path.STAGES
PHASES = ("read", "prepare", "compute", "halo_wait", "allreduce", "write", "sweeps", "total", "posterior", "evidence")
LEAST_EFFICIENCY = 0.7
Row = dict[str, float]


def timed_figures(summary: Any) -> Row:
    """Each stage's seconds are means over the ranks, so that they add up."""
    row = {f"{phase}_{which}": seconds for phase in PHASES for which, seconds in summary["phases"][phase].items()}
    for stage in STAGES:
        spent = summary["stages"].get(stage)
        waits = {f"{stage}_{wait}": spent[wait]["mean"] if spent else 0 for wait in ("halo_wait", "reduction_wait")}
        row |= {f"{stage}_work": spent["seconds"]["mean"] - sum(waits.values()) if spent else 0, **waits}
    return {**row, "seconds": row["total_max"], "core_hours": summary["core_hours"]}


def bound_figures(folder: Path, ranks: int) -> Row:
    """What a rank does not work of a stage's path, it waits in a reduction. Halos count as free."""
    path, work = critical_path.read(folder / "stretches", ranks)
    row = {**path, "evidence_mean": work["evidence"]}
    for stage in STAGES:
        row |= {f"{stage}_work": work[stage], f"{stage}_halo_wait": 0}
        row[f"{stage}_reduction_wait"] = path[stage] - work[stage]
    return {**row, "seconds": path["total"], "core_hours": ranks * path["total"] / 3600}


def figures_of(study: Study, run: Run) -> Row:
    folder = study.folder_of(run)
    summary = json.loads((folder / "summary.json").read_text())
    _, start, end, nodes = (folder / "ended.txt").read_text().split()
    row: Row = {"ranks": run.ranks, "threads": run.threads, "pixels": summary["valid_pixels"]}
    if study.bound:
        row["zones"] = len(summary["zones"])
        row |= bound_figures(folder, run.ranks)
        row["planned"] = study.planned[run.size.name] or math.nan
    else:
        row |= {**timed_figures(summary), "seconds_with_launch": float(end) - float(start), "nodes": int(nodes)}
    sent = [stage["message_bytes"]["mean"] + stage["collective_bytes"]["mean"] for stage in summary["stages"].values()]
    return row | {
        "peak_memory_bytes": round(summary["peak_memory_bytes"]["max"]),
        "total_memory_bytes": round(summary["peak_memory_bytes"]["mean"] * run.ranks),
        "bytes_read": summary["bytes_read"],
        "bytes_written": summary["bytes_written"],
        "bytes_sent": round(sum(sent) * run.ranks),
        "cores": run.size.cores,
        "repeat": run.repeat,
        "bound": int(study.bound),
    }


def why_missing(study: Study, run: Run, queued: Optional[set[str]]) -> str:
    """Empty if the run has finished."""
    folder = study.folder_of(run)
    if (folder / "ended.txt").exists():
        status = (folder / "ended.txt").read_text().split()[0]
        lines = (folder / "log.txt").read_text(errors="replace").splitlines()
        cause = next((line for line in lines if line.startswith("potters: ")), f"see runs/{run.name}/log.txt")
        return "" if status == "0" else f"failed with the status {status}: {cause}"
    if run.refusal:
        return f"was not submitted: {run.refusal}"
    if not run.job:
        return "has not run to its end"
    if queued is None or run.job in queued:
        return f"has not ended yet, as job {run.job}"
    return f"was cut short or cancelled, as job {run.job}; see runs/{run.name}"


def size_of(row: Row) -> Size:
    return Size(round(row["ranks"]), round(row["threads"]))


class Findings:
    """A row for each finished run, a row of medians for each size, and the runs that are missing."""

    def __init__(self, study: Study, queued: Optional[set[str]]) -> None:
        self.runs: list[Row] = []
        self.missing: list[tuple[Run, str]] = []
        self.finished: list[Run] = []
        for run in study.runs:
            try:
                if reason := why_missing(study, run, queued):
                    self.missing.append((run, reason))
                    continue
                self.runs.append(figures_of(study, run))
                self.finished.append(run)
            except (OSError, ValueError, KeyError, IndexError) as error:
                self.missing.append((run, f"has left results in runs/{run.name} that cannot be read: {error}"))
        sizes = list(dict.fromkeys(map(size_of, self.runs)))
        groups = [[row for row in self.runs if size_of(row) == size] for size in sizes]
        if groups:
            self.add_ratios(groups[0], study.by_sweeps)
        self.medians = [self.median_of(group) for group in groups]

    def add_ratios(self, reference: list[Row], by_sweeps: bool) -> None:
        """In pixels a second, which serves strong and weak studies alike."""
        for prefix, time in (("", "sweeps_max" if by_sweeps else "seconds"), ("total_", "seconds")):
            usual = reference[0]["pixels"] / statistics.median(row[time] for row in reference)
            for row in self.runs:
                row[f"{prefix}speed_up"] = row["pixels"] / row[time] / usual
                row[f"{prefix}efficiency"] = row[f"{prefix}speed_up"] * reference[0]["cores"] / row["cores"]

    @staticmethod
    def median_of(group: list[Row]) -> Row:
        row = {key: statistics.median(each[key] for each in group) for key in group[0] if key != "repeat"}
        row |= {key: group[0][key] for key in ("ranks", "threads", "cores", "pixels", "bound")}
        for key in ("speed_up", "efficiency", "total_speed_up", "total_efficiency"):
            row[key] = 1 / statistics.median(1 / each[key] for each in group)  # That of the median time.
        for key in ("seconds", "total_speed_up", "total_efficiency"):
            row[f"{key}_least"], row[f"{key}_most"] = min(each[key] for each in group), max(each[key] for each in group)
        return row | {"runs": len(group)}

    def series(self) -> dict[int, list[Row]]:
        """The medians by their threads, each in the order of the cores."""
        rows = sorted(self.medians, key=lambda row: (row["threads"], row["cores"]))
        return {size_of(row).threads: [each for each in rows if each["threads"] == row["threads"]] for row in rows}

    def limits(self) -> list[str]:
        """For each series, where the whole run's efficiency falls under LEAST_EFFICIENCY."""
        sentences = []
        for threads, rows in self.series().items():
            low = next((i for i, row in enumerate(rows) if row["total_efficiency"] < LEAST_EFFICIENCY), None)
            opening = f"With {counted(threads, 'thread')} a rank, efficiency"
            if low is None:
                largest = f"{counted(rows[-1]['cores'], 'core')}, the most that were tried"
                sentences.append(f"{opening} stays above {LEAST_EFFICIENCY:.0%} up to {largest}.")
                continue
            where = f"beyond {counted(rows[low - 1]['cores'], 'core')}" if low else "from the start"
            found = f"it is {rows[low]['total_efficiency']:.0%} on {counted(rows[low]['cores'], 'core')}"
            sentences.append(f"{opening} falls under {LEAST_EFFICIENCY:.0%} {where}: {found}.")
        return sentences

    def costs(self) -> Row:
        """seconds = fixed + pixels × cost / cores + doublings of the ranks × cost.

        The smallest size gives the first two, by its stages, and the others the last, by least squares.
        """
        first = min(self.medians, key=lambda row: (row["cores"], row["ranks"]))
        fixed = sum(first[f"{stage}_{part}"] for stage in ("start", "report") for part in ("work", "reduction_wait"))
        of_pixel = max(first["seconds"] - fixed, 0) * first["cores"] / first["pixels"]
        doublings = [max(0, math.log2(row["ranks"] / first["ranks"])) for row in self.medians]
        excess = [row["seconds"] - fixed - of_pixel * row["pixels"] / row["cores"] for row in self.medians]
        slope = sum(d * e for d, e in zip(doublings, excess)) / (sum(d * d for d in doublings) or 1)
        largest = max(self.medians, key=lambda row: row["pixels"])
        return {
            "fixed_seconds": fixed,
            "core_seconds_per_pixel": of_pixel,
            "ranks": first["ranks"],
            "seconds_per_doubling": max(slope, 0),
            "bytes_read_per_pixel": largest["bytes_read"] / largest["pixels"],
            "bytes_written_per_pixel": largest["bytes_written"] / largest["pixels"],
        }


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'s' * (number != 1)}"


def describe(row: Row) -> str:
    text = (
        f"{counted(row['ranks'], 'rank')} of {counted(row['threads'], 'thread')}: {row['seconds']:.2f} s "
        f"({row['seconds_least']:.2f} to {row['seconds_most']:.2f} in {counted(row['runs'], 'run')}), "
        f"efficiency {row['total_efficiency']:.0%}"
    )
    if row["bound"]:
        text += f"; {row['collective_bytes'] / 1e6:.1f} MB in a rank's collectives"
        text += "" if math.isnan(row["planned"]) else f"; `plan` has {row['planned']:.2f} s"
    elif row["efficiency"] != row["total_efficiency"]:
        text += f"; the sweeps alone {row['sweeps_max']:.2f} s, efficiency {row['efficiency']:.0%}"
    return text


def write_table(rows: list[Row], path: Path) -> None:
    with open(path, "w", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]))
        table.writeheader()
        table.writerows(rows)
