"""Starting a study's runs, on this machine or through SLURM. Either way, slurm/study.sh leaves their results."""

import getpass
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Optional, Union

from ..critical_path import recording
from ..program import POTTERS, ROOT, call, launcher, potters
from .record import Run, Size, Study

SLURM = ROOT / "slurm"


def timed_words(study: Study, run: Run, keep: bool) -> list[object]:
    return [study.folder_of(run), "keep" if keep else "drop"]


def segment_words(study: Study, run: Run, options: list[object]) -> list[object]:
    return ["segment", *options, "--out", study.folder_of(run) / "map", "--threads", run.threads]


class Local:
    def __init__(self, bound: bool) -> None:
        self.bound = bound

    def prepare(self, study: Study, size: Size, *arguments: object) -> None:
        """Runs another command, and waits for it."""
        potters(*arguments)

    def start(self, study: Study, run: Run, options: list[object], keep: bool) -> None:
        print(f"Running {run.name}", file=sys.stderr)
        words = segment_words(study, run, options)
        command = recording(study.folder_of(run) / "stretches", words) if self.bound else [POTTERS, *words]
        launch = launcher(run.ranks)
        if launch and run.threads > 1:
            launch += ["--bind-to", "none"]
        shell = ["bash", "-c", 'source "$0" && potters_timed "$@"', SLURM / "study.sh", *timed_words(study, run, keep)]
        subprocess.run([str(word) for word in (*shell, *launch, *command)], stdin=subprocess.DEVNULL)


class Slurm:
    def __init__(self, further: list[str]) -> None:
        self.further = further
        os.environ.setdefault("POTTERS", str(POTTERS))

    def submit(self, size: Size, log: Path, *words: object) -> str:
        shape = [f"--ntasks={size.ranks}", f"--cpus-per-task={size.threads}"]
        return call(SLURM / "submit", *shape, f"--output={str(log).replace('%', '%%')}", *self.further, *words)

    def prepare(self, study: Study, size: Size, *arguments: object) -> None:
        log = study.folder / "preparing.txt"
        try:
            self.submit(size, log, "--wait", SLURM / "step.sbatch", *arguments)
        except RuntimeError as error:
            raise RuntimeError(f"{error}The job's log is {log}.") from error

    def start(self, study: Study, run: Run, options: list[object], keep: bool) -> None:
        words = [SLURM / "study.sbatch", *timed_words(study, run, keep), *segment_words(study, run, options)]
        try:
            run.job = self.submit(run.size, study.folder_of(run) / "slurm.txt", "--parsable", *words)
            run.job = run.job.split()[-1].partition(";")[0]
        except RuntimeError as error:
            run.refusal = str(error).strip().splitlines()[-1]


Runner = Union[Local, Slurm]


def queued_jobs(study: Study) -> Optional[set[str]]:
    """Those of a study's jobs that are waiting or running; None if SLURM cannot be asked."""
    jobs = {run.job for run in study.runs if run.job}
    listing = ["squeue", "--noheader", "--all", "--format=%i", "--user", getpass.getuser()]
    try:
        return jobs & set(call(*listing).split()) if jobs else jobs
    except (RuntimeError, OSError):
        return None


def wait_for(study: Study) -> None:
    if not shutil.which("squeue"):
        raise RuntimeError("squeue is not on the PATH, so the jobs cannot be waited for")
    start = time.monotonic()
    while queued_jobs(study) != set():  # A busy controller may fail to answer.
        time.sleep(min(60.0, 0.5 + (time.monotonic() - start) / 20))
