"""A file's fingerprint and time zero are the same under every version of PyAV."""

import hashlib

import av
import numpy as np
import pytest

from library.audio.container import open_audio
from library.audio.decode import decode
from library.audio.decoder import Decoder
from library.audio.fingerprint import Payload, fingerprint, former_fingerprint
from tests.audio.making import RATE, itunes_mp3, lag, tune, wobbling_opus, write

TUNE = tune(8)


def as_released(path, rate, delay):
    """Release 0.1's definition, given the delay that its FFmpeg reported."""
    with av.open(path) as file:
        packets = b"".join(map(bytes, file.demux()))
    return hashlib.sha256(f"{rate} {delay} \n".encode() + packets).hexdigest()[:32]


def damage_s(path):
    with open_audio(path) as source:
        decoder = Decoder(source)
        list(decoder.planes())
    return decoder.damaged_s


@pytest.mark.parametrize("priming", [528, 1105, 3000])
def test_an_mp3_from_itunes_has_both_its_fingerprints_and_each_its_clock(tmp_path, priming):
    path = itunes_mp3(tmp_path / "a.mp3", TUNE, priming)
    under_18, under_19 = as_released(path, RATE, 0), as_released(path, RATE, priming)
    assert (former_fingerprint(path), fingerprint(path)) == (under_18, under_19)
    for stored, late in ((None, 1105 - priming), (under_19, 1105 - priming), (under_18, 1105)):
        whole = decode(path, rate=RATE, fingerprint=stored)
        assert lag(whole[:RATE], TUNE[:RATE]) == late
        part = decode(path, rate=RATE, start_s=6, fingerprint=stored)
        np.testing.assert_allclose(part, whole[6 * RATE :], atol=1e-4)
        if priming <= 1105:
            assert (len(whole) == len(TUNE)) == (stored != under_18)


def test_a_lame_header_counts_for_more_than_a_note_copied_from_another_file(tmp_path):
    path = itunes_mp3(tmp_path / "a.mp3", TUNE[:RATE], 2112, {"write_xing": "1"})
    assert (former_fingerprint(path), fingerprint(path)) == (None, as_released(path, RATE, 1105))
    assert lag(decode(path, rate=RATE), TUNE[:RATE]) == 0


def test_a_note_that_cannot_be_true_is_ignored(tmp_path):
    path = itunes_mp3(tmp_path / "a.mp3", TUNE[:RATE], 20_000)
    assert (former_fingerprint(path), fingerprint(path)) == (None, as_released(path, RATE, 0))


def test_page_times_that_wobble_change_no_sample(tmp_path):
    even, path = write(tmp_path / "even.opus", TUNE), wobbling_opus(tmp_path / "a.opus", TUNE)
    expected = decode(even, rate=48000)
    np.testing.assert_array_equal(decode(path, rate=48000), expected)
    for start_s in (4.5, 6.5):
        part = decode(path, rate=48000, start_s=start_s)
        np.testing.assert_allclose(part, expected[round(48000 * start_s) :], atol=1e-4)
    assert damage_s(path) == 0
    assert (former_fingerprint(even), fingerprint(even)) == (None, as_released(even, 48000, 0))


def test_times_stored_for_a_wobbling_file_still_find_their_sound(tmp_path):
    path = wobbling_opus(tmp_path / "a.opus", TUNE)
    stored = as_released(path, 48000, 0)
    with open_audio(path) as source:
        former = Payload(source).read().former
    assert former.fingerprint == stored != fingerprint(path)
    for was_s, now_s in ((1, 1), (4, 4 - 448 / 48000), (7, 7 - 896 / 48000)):
        assert former.present_s(was_s) == pytest.approx(now_s)
        then = decode(path, rate=48000, start_s=was_s, end_s=was_s + 0.5, fingerprint=stored)
        assert lag(then, decode(path, rate=48000, start_s=now_s, end_s=now_s + 0.5)) == 0


def test_a_lost_page_is_no_wobble(tmp_path):
    path = wobbling_opus(tmp_path / "a.opus", TUNE, misses=[(3, 448)], lost=[6])
    assert damage_s(path) == pytest.approx(1)
    assert lag(decode(path, rate=RATE)[7 * RATE :], TUNE[7 * RATE :]) == 0
    one_packet = wobbling_opus(tmp_path / "b.opus", TUNE, misses=[(n, 960) for n in range(4, 10)])
    assert damage_s(one_packet) == pytest.approx(0.02)
