"""What each rank of a command opens, sends and holds, as strace, Open MPI and GNU time count it."""

import collections
import re
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from .program import POTTERS, call, launcher, summary


class RankCosts(NamedTuple):
    """Each is the most of any rank."""

    files: int  # The times that it has opened one of the job's, but for the notes of progress, which follow the clock.
    messages: int  # With those inside collectives.
    sent_bytes: int
    peak_bytes: int


def counted(work: Path, ranks: int, *arguments: object) -> RankCosts:
    """For a command whose files lie under `work`, whether or not it succeeds."""
    with tempfile.TemporaryDirectory() as name:
        logs = Path(name)
        monitoring = {"enable": 1, "enable_output": 3, "filename": logs / "sent"}
        settings = [word for key, value in monitoring.items() for word in ("--mca", f"pml_monitoring_{key}", value)]
        own = '"$0"/$OMPI_COMM_WORLD_RANK'
        wrapper = f'strace -f --seccomp-bpf -z -e trace=openat -o {own}.opens time -q -f %M -o {own}.peak "$@"; exit 0'
        call(*launcher(ranks), *settings, "sh", "-c", wrapper, logs, POTTERS, *arguments, "--threads", 1, "--quiet")
        messages: collections.Counter[str] = collections.Counter()
        sent: collections.Counter[str] = collections.Counter()
        for log in logs.glob("sent.*"):
            for rank, size, number in re.findall(r"^[EI]\t(\d+)\t\d+\t(\d+) bytes\t(\d+) msgs", log.read_text(), re.M):
                sent[rank] += int(size)
                messages[rank] += int(number)
        opening = re.compile(f'"{re.escape(str(work))}/(?!.*(progress|attempts)\\.json)')
        files = max(len(opening.findall(log.read_text())) for log in logs.glob("*.opens"))
        peak = max(1024 * int(log.read_text()) for log in logs.glob("*.peak"))
    return RankCosts(files, max(messages.values()), max(sent.values()), peak)


def mapped_and_resumed(work: Path, ranks: int, *options: object) -> tuple[RankCosts, RankCosts]:
    """A run with checkpoints into work/map that fails at its very last step, and the run that takes it up."""
    out = work / "map"
    shutil.rmtree(out, ignore_errors=True)
    (out / "report.html").mkdir(parents=True)
    words = ["segment", *options, "--out", out, "--checkpoint-every", 600]
    whole = counted(work, ranks, *words)
    (out / "report.html").rmdir()
    resumed = counted(work, ranks, *words, "--resume")
    if summary(out)["seconds"]["compute"] > 0:
        raise RuntimeError(f"{out}: the first run has failed before its maps")
    return whole, resumed
