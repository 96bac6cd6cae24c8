#!/usr/bin/python3
"""The simulation study of Nguyen, Cameron, Balocchi and Sell, with and without the spatial term.

Seven classes on 100 × 80 pixels teach the model; the target has nine on 200 × 100. Both have two bands. The paper
does not give its classes' means, so the scene is of the same kind and not the same.

    examples/simulation_study.py FOLDER [SEED]

$POTTERS is the program; by default build/potters, or else the one on the PATH.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

BUILT = Path(__file__).resolve().parent.parent / "build" / "potters"
PROGRAM = os.environ.get("POTTERS", str(BUILT) if BUILT.exists() else "potters")
PAPER = [
    "--preset",
    "published",
    "--new-classes",
    5,
    "--trust",
    100,
    "--epsilon",
    0.5,
    "--rho",
    1,
    "--tolerance",
    1e-10,
    "--max-sweeps",
    2000,
]


def potters(*arguments: object) -> str:
    return subprocess.run(
        [PROGRAM, *map(str, arguments), "--quiet"], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def assess(folder: Path, out: Path, *options: str) -> Any:
    return json.loads(
        potters("assess", "--map", out / "classes.tif", "--truth", folder / "target_labels.tif", "--json", *options)
    )


def study(folder: Path, name: str, *options: object) -> None:
    out = folder / name.replace(" ", "_")
    potters(
        "run",
        "--external",
        folder / "external.tif",
        "--labels",
        folder / "external_labels.tif",
        "--target",
        folder / "target.tif",
        "--out",
        out,
        *options,
    )
    # Each new class counts as the true class that most of its pixels have.
    found = assess(folder, out)["suggested_recoding"]
    accuracy = assess(folder, out, *(f"--recode={new['from']}={new['to']}" for new in found))["overall_accuracy"]
    print(
        f"{name:26} accuracy {accuracy:.1%}; {len(found)} new classes, which are truly {[new['to'] for new in found]}"
    )


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    potters(
        "simulate",
        "--out",
        folder,
        "--external-size",
        "100x80",
        "--size",
        "200x100",
        "--bands",
        2,
        "--classes",
        7,
        "--new-classes",
        2,
        "--seed",
        sys.argv[2] if len(sys.argv) == 3 else 0,
    )
    print("True classes 8 and 9 are new.")
    study(folder, "without the spatial term", *PAPER, "--spatial", "none")
    study(folder, "with the spatial term", *PAPER)
    study(folder, "robust preset")


if __name__ == "__main__":
    main()
