#!/usr/bin/python3
"""Runs clang-tidy on every unit in a build folder's compile_commands.json, but for those that have passed before.

A pass is remembered under a hash of the linter, its settings, the unit's command and every file that it includes.
"""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = ROOT / ".clang-tidy"


def output_of(command: list[str], folder: str = ".") -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def included_files(unit: dict[str, str]) -> list[Path]:
    words = shlex.split(unit["command"])
    output = words.index("-o")
    rule = output_of([*words[:output], *words[output + 2:], "-M"], unit["directory"]).replace("\\\n", " ")
    return [Path(unit["directory"], name.replace("\\ ", " ")) for name in re.findall(r"(?:\\ |\S)+", rule)[1:]]


def key_of(unit: dict[str, str]) -> str:
    """It is the same in a clone at another path."""
    parts = [output_of(["clang-tidy", "--version"]).encode(), unit["command"].encode()]
    parts += [path.read_bytes() for path in [SETTINGS, *included_files(unit)]]
    return hashlib.sha256(b"\0".join(parts).replace(bytes(ROOT), b"")).hexdigest()


def passes(unit: dict[str, str], build: Path, cache: Path) -> bool:
    verdict = cache / key_of(unit)
    if not verdict.exists():
        command = ["clang-tidy", "--quiet", f"--config-file={SETTINGS}", "-p", str(build), unit["file"]]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if done.returncode != 0:
            print(done.stdout, file=sys.stderr)
            return False
        verdict.touch()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("cache", type=Path, help="the folder that remembers the passes")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    units = json.loads((options.build / "compile_commands.json").read_text())
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        verdicts = list(pool.map(lambda unit: passes(unit, options.build, options.cache), units))
    return 0 if units and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
