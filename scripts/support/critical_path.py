"""The length that a run would have if every rank had a core, and if the network and the disks were free."""

import os
from pathlib import Path

from .program import POTTERS

STAGES = ("start", "survey", "fit", "evidence", "sweeps", "maps", "report")


def recording(folder: Path, arguments: list[object]) -> list[object]:
    """The command with which a rank leaves its stretches in a new folder."""
    folder.mkdir()
    # The ranks share this machine's memory, but each stands for a core with its own.
    memory = ["--memory", os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    has_own = any(str(word).partition("=")[0] == "--memory" for word in arguments)
    return ["env", f"POTTERS_STRETCHES={folder}", POTTERS, *arguments, *([] if has_own else memory)]


def read(folder: Path, ranks: int) -> tuple[dict[str, float], dict[str, float]]:
    """The path's seconds by stage and in `total`, with the most `collective_bytes` of any rank; and a mean rank's work.

    No rank passes a collective before the slowest has come, so the path is the sum of each stretch's longest time.
    """
    files = [(folder / f"{rank}.tsv").read_text().splitlines()[1:] for rank in range(ranks)]
    path, work = dict.fromkeys((*STAGES, "total"), 0.0), dict.fromkeys(STAGES, 0.0)
    for stretch in zip(*files):
        stage, seconds = stretch[0].split()[0], [float(line.split()[1]) for line in stretch]
        stage = stage if stage in STAGES else "start"  # As is training.
        path[stage] += max(seconds)
        path["total"] += max(seconds)
        work[stage] += sum(seconds) / ranks
    return {**path, "collective_bytes": max(sum(float(line.split()[2]) for line in lines) for lines in files)}, work
