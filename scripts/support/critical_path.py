"""The length that a run would have if every rank had a core, and if the network and the disks were free."""

import os
import tempfile
from pathlib import Path

import numpy as np

from .program import POTTERS, call, launcher

STAGES = ("start", "survey", "fit", "evidence", "sweeps", "maps", "report")


def critical_path(ranks: int, *arguments: object) -> dict[str, float]:
    """Seconds by stage and in `total`, and the most `collective_bytes` of any rank, with one thread a rank.

    No rank passes a collective before the slowest has come, so the path is the sum of each stretch's longest time.
    """
    with tempfile.TemporaryDirectory() as folder:
        # The ranks share this machine's memory, but each stands for a core with its own.
        options = ["--threads", 1, "--memory", os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "--quiet"]
        call(*launcher(ranks), "env", f"POTTERS_STRETCHES={folder}", POTTERS, *arguments, *options)
        rows = np.array([np.loadtxt(Path(folder, f"{rank}.tsv"), str, ndmin=2)[1:] for rank in range(ranks)])
    slowest = rows[:, :, 1].astype(float).max(axis=0)
    seconds = {stage: float(slowest[rows[0, :, 0] == stage].sum()) for stage in STAGES}
    return {**seconds, "total": float(slowest.sum()), "collective_bytes": rows[:, :, 2].astype(float).sum(axis=1).max()}
