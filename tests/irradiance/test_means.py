"""What goes into a mean, with no simulator."""

import numpy as np
import pytest

from tests.support import SAMPLE, at
from tracker.config.load import load_config
from tracker.irradiance.converter import Converter
from tracker.irradiance.intervals import statistics
from tracker.store.sample_reader import RawBlock
from tracker.store.samples import Flag, layout_of


@pytest.mark.parametrize("flag", [Flag.SHADED, Flag.OFF_SUN, Flag.SCANNING])
def test_a_beam_that_is_away_is_left_out_of_the_mean_and_kept_in_the_samples(flag):
    layout = layout_of(load_config(SAMPLE))
    counts = np.full((60, sum(map(len, layout.columns.values()))), 400.0)
    counts[:, layout.columns["beam"][0][0]] = np.repeat([8000, 80], 30)
    times_s = int(at("2027-06-21T19:00Z")) + np.arange(60)
    block = RawBlock(layout, times_s, np.repeat([0, flag.value], 30), counts)
    samples = Converter().convert(block).values[:, 0]
    (minute,) = statistics([Converter().convert(block, for_means=True)], 60)
    assert samples[-1] == pytest.approx(samples[0] / 100, rel=0.05)
    assert minute.mean[0, 0] == pytest.approx(samples[:30].mean()) and minute.counts[0, 0] == 30
