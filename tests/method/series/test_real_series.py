"""The figures of docs/accuracy.md for a series."""

import numpy as np
import pytest

from support import rasters, years
from support.scoring import listed

pytestmark = [pytest.mark.slow, pytest.mark.release]


def test_the_years_together_beat_the_markov_model(data, tmp_path):
    rows = [years.series_trial(row["years"], tmp_path) for row in listed("series")]
    _, peer, alone, with_images = np.nanmean(rows, axis=0)
    assert with_images[0] > max(peer[0], 78.7) and with_images[1] < 0.9 and with_images[2] > 58.5
    assert alone[0] > 77.9 and alone[1] < 1.8 and alone[2] > 35.3


def test_a_year_is_no_surer_than_its_maps_and_tells_right_from_wrong(data, tmp_path):
    years.series_trial("herault_3", tmp_path)
    truth, year = rasters.read(tmp_path / "2_labels.tif"), tmp_path / "series" / "year2"
    known = (truth > 0) & (rasters.read(year / "filled.tif") == 0)
    right = (rasters.read(year / "classes.tif") == truth)[known]
    together, alone = (rasters.read_scaled(own / "confidence.tif")[known] for own in (year, tmp_path / "year2"))
    assert abs(together.mean() - alone.mean()) < 0.05 and together[right].mean() > together[~right].mean() + 0.13


def test_real_maps_lose_their_flicker_and_keep_their_lasting_changes(data, tmp_path):
    left, kept = years.itanhanga_trial(tmp_path)
    assert left < 5 and kept > 99.3
