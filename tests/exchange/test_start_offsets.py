import av
import numpy as np
import pytest
import soundfile

from library.audio.fingerprint import former_fingerprint
from mixer.exchange.start_offsets import start_offset_s
from tests.audio.making import itunes_mp3, tune

TONE = (0.3 * np.sin(np.arange(44100) / 9)).astype(np.float32)


def by_ffmpeg(path, codec, **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=44100, layout="mono")
        frame = av.AudioFrame.from_ndarray(TONE[None], format="fltp", layout="mono")
        frame.sample_rate, frame.pts = 44100, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def samples(path, rate=44100):
    return [round(start_offset_s(path, program) * rate) for program in ("rekordbox", "Traktor")]


@pytest.mark.parametrize(("rate", "expected"), [(44100, 2257), (22050, 1681)])
def test_lames_header_frame_and_padding_both_count(tmp_path, rate, expected):
    soundfile.write(tmp_path / "a.mp3", TONE, rate)
    assert samples(tmp_path / "a.mp3", rate) == [expected, expected]


def test_only_traktor_plays_a_header_with_a_wrong_checksum(tmp_path):
    path = tmp_path / "a.mp3"
    soundfile.write(path, TONE, 44100)
    data = path.read_bytes()
    at = data.index(b"LAME") + 34
    path.write_bytes(data[:at] + b"\0\0" + data[at + 2 :])
    assert samples(path) == [1105, 2257]


def test_files_from_ffmpeg(tmp_path):
    assert samples(by_ffmpeg(tmp_path / "a.mp3", "libmp3lame")) == [1105, 2257]
    assert samples(by_ffmpeg(tmp_path / "b.mp3", "libmp3lame", write_xing="0")) == [0, 0]
    assert samples(by_ffmpeg(tmp_path / "a.m4a", "aac")) == [1024, 1024]


def test_lossless_files_start_together(tmp_path):
    soundfile.write(tmp_path / "a.flac", TONE, 44100)
    assert samples(tmp_path / "a.flac") == [0, 0]


def test_an_mp3_from_itunes_starts_after_its_padding_on_the_present_clock(tmp_path):
    path = itunes_mp3(tmp_path / "a.mp3", tune(1), 528)
    assert start_offset_s(path, "rekordbox") == pytest.approx(528 / 44100)
    assert start_offset_s(path, "rekordbox", former_fingerprint(path)) == 0
