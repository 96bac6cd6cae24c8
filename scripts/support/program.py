"""Running potters, and finding the real imagery."""

import atexit
import functools
import json
import os
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
# Installed, this folder is PREFIX/share/potters.
BUILT = ROOT / "build" / "potters" if (ROOT / "src").exists() else ROOT.parents[1] / "bin" / "potters"
POTTERS = Path(os.environ.get("POTTERS", BUILT))
DATA = Path(os.environ.get("POTTERS_DATA", ROOT.parent / "shared" / "data"))


@functools.cache
def is_mpich() -> bool:
    return "HYDRA" in call("mpirun", "--version")


@functools.cache
def session_folder() -> str:
    """Two mpiruns that share one can trip over each other as they make and remove it."""
    folder = tempfile.mkdtemp(prefix="mpi")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def launcher(ranks: int) -> list[str]:
    """The words that start a program on so many ranks of this machine, however few its cores."""
    if ranks == 1:
        return []
    if is_mpich():
        return ["mpirun", "-n", str(ranks)]
    words = ["mpirun", "-n", str(ranks), "-x", "LSAN_OPTIONS=detect_leaks=0"]  # Open MPI frees little at its end.
    words += ["--mca", "orte_tmpdir_base", session_folder()]
    if ranks > len(os.sched_getaffinity(0)):
        words += ["--oversubscribe", "--mca", "mpi_yield_when_idle", "1"]
    return words + (["--allow-run-as-root"] if os.geteuid() == 0 else [])


def call(*command: object) -> str:
    """Runs a command that must succeed, and returns its standard output."""
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise RuntimeError(f"{shlex.join(words)} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def potters(*arguments: object, ranks: int = 1) -> str:
    return call(*launcher(ranks), POTTERS, *arguments)


def timed(*arguments: object, program: Path = POTTERS) -> tuple[float, int]:
    """The seconds and the peak bytes of one whole process."""
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in (program, *arguments, "--quiet")], stdout=subprocess.DEVNULL)
    peak = 0
    # The kernel's own count of a child's peak would start from this script's size.
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = max([peak] + [1024 * int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM")])
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"potters {arguments[0]} failed")
    return time.perf_counter() - start, peak


def summary(folder: Path) -> Any:
    return json.loads((folder / "summary.json").read_text())


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))
