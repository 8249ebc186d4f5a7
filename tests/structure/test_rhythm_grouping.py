import numpy as np
import pytest

from library.features.spectrograms import SAMPLE_RATE
from library.rhythm import rhythmogram as rhythm
from library.structure.rhythm_grouping import (
    DELAY_S,
    RhythmGrouper,
    follow_peaks,
    group_rhythm,
    rhythm_sections,
    scale_space,
)
from tests.structure.pieces import drums, starts_s

# The same drums, hit equally often: only the rhythm differs.
STRAIGHT = {"kick": "X...X...X...X...", "snare": "..X...X...X...X."}
BROKEN = {"kick": "X..X..X....X....", "snare": "....X....X..X..X"}


@pytest.fixture(scope="module")
def piece():
    return drums((16, 4, STRAIGHT), (16, 4, BROKEN), (16, 4, STRAIGHT), drift=0.02, jitter_ms=3)


def test_a_change_of_rhythm_alone_is_found_under_a_drifting_tempo(piece):
    found_s = np.array(group_rhythm(piece.mono).boundaries_s)
    assert all(np.abs(found_s - true_s).min() < 2 for true_s in starts_s(piece.sections)[1:])


def test_that_change_stands_well_above_what_the_drift_causes(piece):
    grouping = group_rhythm(piece.mono, least_novelty=0.2)
    sections = rhythm_sections(grouping, len(piece.mono) / SAMPLE_RATE)
    assert starts_s(sections) == pytest.approx(starts_s(piece.sections), abs=2)
    drifting = drums((32, 4, BROKEN), drift=0.02, jitter_ms=3)
    assert group_rhythm(drifting.mono, least_novelty=0.1).boundaries_s == ()


@pytest.mark.parametrize("block", [1000, 22050])
def test_blocks_give_the_same_boundaries_within_the_stated_delay(piece, block):
    mono, grouper, found_s = piece.mono, RhythmGrouper(), []
    for start in range(0, len(mono), block):
        for boundary_s in grouper.feed(mono[start : start + block]).boundaries_s:
            assert 0 < start / SAMPLE_RATE - boundary_s <= DELAY_S
            found_s.append(boundary_s)
    assert len(found_s) >= 2
    found_s += grouper.feed(mono[:0], last=True).boundaries_s
    assert tuple(found_s) == group_rhythm(mono).boundaries_s


@pytest.mark.parametrize("seconds", [0, 0.01, 5, 30])
def test_silence_of_any_length_has_no_boundary(seconds):
    assert group_rhythm(np.zeros(int(seconds * SAMPLE_RATE), np.float32)).boundaries_s == ()


def test_the_rhythmogram_peaks_at_the_beat_whatever_the_level():
    mono = drums((5, 4, {"snare": "XXXX"})).mono
    loud, quiet = (rhythm.rhythmogram(rhythm.perceptual_spectral_flux(mono * g)) for g in (1, 0.01))
    assert loud == pytest.approx(quiet, abs=0.02)
    assert loud[:, 0] == pytest.approx(1)
    assert (10 + loud[0, 10:].argmax()) / rhythm.FLUX_RATE == pytest.approx(0.5, abs=0.011)


def test_a_peak_pulled_aside_by_smoothing_is_followed_back():
    steps = np.arange(100)
    curve = np.exp(-np.abs(steps - 50) / 3) + 0.5 * np.exp(-(((steps - 57) / 6) ** 2))
    assert scale_space(curve)[0].argmax() > 51
    assert follow_peaks(curve, 0.1) == [50]
