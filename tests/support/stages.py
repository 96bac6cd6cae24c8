"""What shows from outside that a run with `--checkpoint-every 0` has entered a stage."""

from pathlib import Path

import numpy as np

from support import rasters
from support.program import potters

# Each stage, with what a run that stops in it says.
STAGES = {
    "survey": "stopped in the survey",
    "fit": "stopped in the fit",
    "evidence": "stopped in the evidence",
    "sweeps": "stopped after sweep",
    "maps": "stopped after sweep 30",
}


def has_entered(stage, out, log):
    def keeps(tiles):
        return any(Path(out, ".checkpoint.tiles").glob(f"*/{tiles}"))

    try:
        return {
            "survey": lambda: keeps("census"),
            "fit": lambda: "valid pixels in" in Path(log).read_text(),
            "evidence": lambda: keeps("evidence/*"),
            "sweeps": lambda: Path(out, "checkpoint.h5").stat().st_size > 500_000,
            "maps": lambda: keeps("maps-*"),
        }[stage]()
    except FileNotFoundError:
        return False


def long_run(sim, folder):
    """The arguments of a run that stays a while in every stage. Its unbroken result is in `folder`/unbroken."""
    large = rasters.write(folder / "large.tif", np.tile(rasters.read(sim.target), (8, 8)))
    arguments = ["--model", sim.model, "--image", large, "--tolerance", 0, "--max-sweeps", 30, "--threads", 1]
    potters("segment", *arguments, "--out", folder / "unbroken")
    return arguments
