"""The program as a process of its own, so that its GDAL and its memory are not QGIS's."""

import contextlib
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

Command = dict[str, Any]  #: An entry of `potters --manual=json`,
Option = dict[str, Any]  #: and one of its options.

POLL_SECONDS = 0.1
#: The time that a cancelled job has to keep its work or tidy up.
GRACE_SECONDS = 60
ERROR, WARNING = "potters: error: ", "warning: "


class ProgramError(Exception):
    pass


def read_registry(program: str) -> list[Command]:
    try:
        done = subprocess.run([program, "--manual=json"], capture_output=True, check=True, timeout=60)
        return list(json.loads(done.stdout)["commands"])
    except (OSError, subprocess.SubprocessError, ValueError, KeyError) as error:
        raise ProgramError(f"{program} is not potters, or is an older one: {error}") from error


def show_progress(file: Path, feedback: Any) -> None:
    with contextlib.suppress(OSError, ValueError):  # It is there only while the job runs.
        feedback.setProgress(100 * json.loads(file.read_text())["done"])


def run(words: list[str], progress: Path, feedback: Any) -> str:
    """Returns what it prints. Its log goes to `feedback`, which may cancel it."""
    with tempfile.TemporaryDirectory(prefix="potters") as folder:
        printed, logged = Path(folder, "printed"), Path(folder, "log")
        errors: list[str] = []
        with printed.open("wb") as out, logged.open("wb") as log:
            process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=out, stderr=log)
        with logged.open("rb") as lines:
            deadline, pending, is_running = None, b"", True
            while is_running:
                time.sleep(POLL_SECONDS)
                is_running = process.poll() is None
                *whole, pending = (pending + lines.read()).split(b"\n")
                for line in (each.decode(errors="replace") for each in whole):
                    if line.startswith(ERROR) or errors:
                        errors.append(line.removeprefix(ERROR))
                    else:
                        (feedback.pushWarning if line.startswith(WARNING) else feedback.pushConsoleInfo)(line)
                show_progress(progress, feedback)
                if deadline is None and feedback.isCanceled():
                    deadline = time.monotonic() + GRACE_SECONDS
                    process.terminate()
                elif deadline is not None and time.monotonic() > deadline:
                    process.kill()
        if process.returncode != 0:
            usual = "Cancelled" if deadline else f"potters ended with the status {process.returncode}"
            raise ProgramError("\n".join(errors) or usual)
        return printed.read_text(encoding="utf-8", errors="replace")
