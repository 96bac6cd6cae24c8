"""What a long command costs, as seen from outside."""

import contextlib
import json
import os
import re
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


def disk_speed(folder: Path) -> float:
    """The gigabytes a second at which a file there is written and read back, past the system's cache."""
    block, blocks = os.urandom(1 << 22), 1024
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        start = time.perf_counter()
        for _ in range(blocks):
            file.write(block)
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        file.seek(0)
        while file.read(len(block)):
            pass
        return 2e-9 * blocks * len(block) / (time.perf_counter() - start)


def look_at_ranks(launcher_id: int, ranks: dict[int, tuple[float, float]]) -> None:
    """Notes the processor seconds and peak bytes of each. mpirun does not wait for those of a job that is stopped."""
    with contextlib.suppress(OSError, IndexError):
        for child in Path(f"/proc/{launcher_id}/task/{launcher_id}/children").read_text().split():
            ticks = Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[11:13]
            peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{child}/status").read_text())[0]
            ranks[int(child)] = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), 1024 * int(peak)


def watch(
    work: Path, ranks: int, *arguments: object, progress: Optional[Path] = None, stop_in: Optional[str] = None
) -> Cost:
    """Runs potters with its scratch files in `work`, and its log in work/log.txt. With `stop_in`, it gets SIGUSR1 a
    little way into that stage."""
    words = [str(word) for word in (*launcher(ranks), POTTERS, *arguments)]
    used, start, entered = shutil.disk_usage(work).used, time.perf_counter(), None
    cost = Cost(0, 0, 0, 0)
    seen: dict[int, tuple[float, float]] = {}
    with tempfile.TemporaryFile("w+") as output, open(work / "log.txt", "a") as log:
        environment = {**os.environ, "TMPDIR": str(work)}
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=log, env=environment)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.2)
            now = time.perf_counter() - start
            look_at_ranks(process.pid, seen)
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
    cost.seconds, cost.left_bytes = time.perf_counter() - start, shutil.disk_usage(work).used - used
    cost.processor_seconds = max(ended[2].ru_utime + ended[2].ru_stime, sum(own[0] for own in seen.values()))
    cost.peak_bytes = max([1024 * ended[2].ru_maxrss, *(own[1] for own in seen.values())])
    return cost
