"""What a rank opens, sends and holds, when the image grows with the ranks."""

import math
from pathlib import Path

import pytest

from support import trials
from support.program import potters, summary
from support.rank_costs import mapped_and_resumed

pytestmark = pytest.mark.release


def costs_on(ranks):
    work = Path(f"on_{ranks}").resolve()
    side = round(362 * math.sqrt(ranks))
    potters("simulate", "--out", work, "--size", f"{side}x{side}", "--external-size", "200x200", "--bands", 4)
    trials.shifted_in_zones(work / "target.tif", round(side / 512), work / "t.tif")
    labelled = ["--image", work / "external.tif", "--labels", work / "external_labels.tif"]
    potters("train", *labelled, "--model", work / "m.h5")
    costs = mapped_and_resumed(work, ranks, "--model", work / "m.h5", "--image", work / "t.tif", "--tile-size", 128)
    assert len(summary(work / "map")["zones"]) >= ranks / 4
    return costs


def test_a_ranks_files_and_memory_do_not_grow_and_its_messages_only_as_the_logarithm():
    for few, many in zip(costs_on(8), costs_on(32)):
        assert many.files <= 1.3 * few.files
        assert many.peak_bytes <= 1.15 * few.peak_bytes
        # A tree over the ranks is 5/3 as deep, and whatever follows their number would grow fourfold.
        assert many.messages <= 2 * few.messages and many.sent_bytes <= 5 / 3 * few.sent_bytes
