#!/usr/bin/python3
"""The simulation study of Nguyen, Cameron, Balocchi and Sell, with and without the spatial term.

Seven classes on 100 × 80 pixels teach the model; the target has nine on 200 × 100. Both have two bands. The paper
does not give its classes' means, so the scene is of the same kind and not the same. With --separation 3, the paper's
model often loses a new class to a known one, and the robust preset does not.

$POTTERS is the program; by default build/potters, or else the one on the PATH.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path
from typing import Any

BUILT = Path(__file__).resolve().parent.parent / "build" / "potters"
PROGRAM = os.environ.get("POTTERS", str(BUILT) if BUILT.exists() else "potters")
SCENE = "--external-size 100x80 --size 200x100 --bands 2 --classes 7 --new-classes 2".split()
PAPER = "--preset published --new-classes 5 --trust 100 --epsilon 0.5 --tolerance 1e-10 --max-sweeps 20000".split()


def potters(*arguments: object) -> str:
    command = [PROGRAM, *map(str, arguments), "--quiet"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def assess(folder: Path, out: Path, *options: str) -> Any:
    truth = folder / "target_labels.tif"
    return json.loads(potters("assess", "--map", out / "classes.tif", "--truth", truth, "--json", *options))


def study(folder: Path, name: str, *options: object) -> None:
    out = folder / name.replace(" ", "_")
    training = ["--external", folder / "external.tif", "--labels", folder / "external_labels.tif"]
    potters("run", *training, "--target", folder / "target.tif", "--out", out, *options)
    # Each new class counts as the true class that most of its pixels have.
    found = assess(folder, out)["suggested_recoding"]
    accuracy = assess(folder, out, *(f"--recode={new['from']}={new['to']}" for new in found))["overall_accuracy"]
    truly = [new["to"] for new in found]
    print(f"{name:26} accuracy {accuracy:.1%}; {len(found)} new classes, which are truly {truly}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="for the scene and the three maps")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--separation", type=float, default=4, help="between neighbouring classes, in deviations")
    settings = parser.parse_args()

    potters("simulate", "--out", settings.folder, *SCENE, "--seed", settings.seed, "--separation", settings.separation)
    print("True classes 8 and 9 are new.")
    study(settings.folder, "without the spatial term", *PAPER, "--spatial", "none")
    study(settings.folder, "with the spatial term", *PAPER)
    study(settings.folder, "robust preset")


if __name__ == "__main__":
    main()
