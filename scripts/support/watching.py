"""What a long command costs, as seen from outside."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

from .program import POTTERS, launcher

STOPPED = 75
SECONDS_BEFORE_SIGNAL = 10


@dataclass
class Cost:
    seconds: float
    processor_seconds: float
    peak_bytes: float  # Of the fullest rank.
    disk_bytes: float  # The most that the disk has held beyond what it had, scratch files included.
    left_bytes: float = 0  # The same at the end.
    output: str = ""
    forecasts: list[tuple[float, float]] = field(default_factory=list)  # The seconds so far, and those said to be left.


def watch(
    work: Path, ranks: int, *arguments: object, progress: Optional[Path] = None, stop_in: Optional[str] = None
) -> Cost:
    """Runs potters with its scratch files in `work`, and its log in work/log.txt. With `stop_in`, it gets SIGUSR1 a
    little way into that stage."""
    words = [str(word) for word in (*launcher(ranks), POTTERS, *arguments)]
    used, start, entered = shutil.disk_usage(work).used, time.perf_counter(), None
    cost = Cost(0, 0, 0, 0)
    with tempfile.TemporaryFile("w+") as output, open(work / "log.txt", "a") as log:
        environment = {**os.environ, "TMPDIR": str(work)}
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=log, env=environment)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.2)
            now = time.perf_counter() - start
            cost.disk_bytes = max(cost.disk_bytes, shutil.disk_usage(work).used - used)
            with contextlib.suppress(FileNotFoundError):
                told = json.loads(progress.read_text()) if progress else None
                if told:
                    cost.forecasts.append((now, told["seconds_left"]))
                    entered = entered or (now if told["stage"] == stop_in else None)
            if stop_in and entered and now > entered + min(SECONDS_BEFORE_SIGNAL, entered / 20):
                process.send_signal(signal.SIGUSR1)  # mpirun passes it on.
                entered, progress = None, None
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode != (STOPPED if stop_in else 0):
            raise RuntimeError(f"potters {arguments[0]} ended with {process.returncode}; see {work / 'log.txt'}")
        output.seek(0)
        cost.output = output.read()
    cost.seconds, cost.processor_seconds = time.perf_counter() - start, ended[2].ru_utime + ended[2].ru_stime
    cost.peak_bytes, cost.left_bytes = 1024 * ended[2].ru_maxrss, shutil.disk_usage(work).used - used
    return cost
