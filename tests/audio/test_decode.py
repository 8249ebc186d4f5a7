import select
import socket

import av
import numpy as np
import pytest
import soundfile

from library.audio import decode as decoding
from library.audio.container import open_audio
from library.audio.decode import decode, stream
from library.audio.decoder import Decoder
from library.audio.mono import load_mono
from library.errors import FileError
from tests.audio.making import FORMATS, RATE, lag, tune, write

TUNE = tune(8)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    return {kind: write(folder / f"tune.{kind}", TUNE) for kind in FORMATS}


def assert_is_tune(audio, *, within=0.15):
    expected = TUNE[: len(audio)]
    assert lag(audio, expected) == 0
    assert np.std(audio[: len(expected)] - expected) < within * np.std(expected)


@pytest.mark.parametrize("kind", sorted(set(FORMATS) - {"wma"}))
def test_decoding_is_gapless(files, kind):
    audio = decode(files[kind], rate=RATE)
    assert audio.dtype == np.float32
    assert audio.shape == TUNE.shape
    assert_is_tune(audio)


def test_wma_decodes_within_a_frame_of_its_time(files):
    """The format does not record its encoder's delay."""
    audio = decode(files["wma"], rate=RATE)
    late = lag(audio, TUNE)
    assert abs(late) <= 2048
    assert np.corrcoef(np.roll(audio[:, 0], -late)[4096:RATE], TUNE[4096:RATE, 0])[0, 1] > 0.98


@pytest.mark.parametrize("rate", [RATE, 48000])
@pytest.mark.parametrize("kind", FORMATS)
def test_a_part_equals_that_part_of_the_whole(files, kind, rate):
    whole = decode(files[kind], rate=rate)
    for start_s, end_s in (0.1234, 1.5), (5.6789, 7), (7.9, 9), (20, 21):
        part = decode(files[kind], rate=rate, start_s=start_s, end_s=end_s)
        expected = whole[round(start_s * rate) : round(end_s * rate)]
        np.testing.assert_allclose(part, expected, atol=1e-4)


@pytest.mark.parametrize("kind", sorted(set(FORMATS) - {"wma"}))
def test_a_late_start_does_not_decode_what_lies_before(files, kind):
    with decoding._decoder_before(files[kind], 6) as (decoder, skipped):
        assert skipped >= 5 * decoder.rate


def test_a_stream_defaults_to_the_files_own_rate(files):
    assert sum(map(len, stream(files["opus"]))) == 8 * 48000


@pytest.mark.parametrize("kind", FORMATS)
def test_the_analysis_hears_what_the_renderer_plays(files, kind):
    mono, _ = load_mono(files[kind])
    stereo = decode(files[kind], rate=22050)
    assert len(mono) == len(stereo)
    np.testing.assert_allclose(mono, stereo.mean(axis=1), atol=0.01)


@pytest.mark.parametrize(
    "name", ["tune.MP3", "tune.wav", "tune.mp3", "tune.flac", "tune.m3u8", "tune"]
)
@pytest.mark.parametrize("kind", ["mp3", "m4a", "flac", "ogg"])
def test_the_extension_does_not_matter(files, tmp_path, kind, name):
    (tmp_path / name).write_bytes(files[kind].read_bytes())
    assert_is_tune(decode(tmp_path / name, rate=RATE, end_s=1))


@pytest.mark.parametrize("rate", [8000, 11025, 32000, 88200, 192000])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_any_rate_and_depth(tmp_path, rate, subtype):
    sine = 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)
    soundfile.write(tmp_path / "a.wav", sine, rate, subtype)
    expected = 0.5 * np.sin(2 * np.pi * 440 * np.arange(RATE) / RATE)
    audio = decode(tmp_path / "a.wav", rate=RATE)
    assert audio.shape == (RATE, 2)
    for side in audio.T:
        np.testing.assert_allclose(side[500:-500], expected[500:-500], atol=0.02)
    assert load_mono(tmp_path / "a.wav")[1].loudness_lufs == pytest.approx(-6.7, abs=0.3)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "FLAC"])
def test_surround_folds_to_the_right_sides_without_its_lfe(tmp_path, container):
    one_at_a_time = np.repeat(np.eye(6), 1000, axis=0) * 0.99
    soundfile.write(tmp_path / "a", one_at_a_time, RATE, format=container)
    gains = decode(tmp_path / "a", rate=RATE)[500::1000]
    half = 0.5**0.5
    expected = [[1, 0], [0, 1], [half, half], [0, 0], [half, 0], [0, half]]
    np.testing.assert_allclose(gains / gains[0, 0], expected, atol=1e-3)
    assert gains.sum(axis=0).max() <= 1


def test_channels_in_opposite_phase_do_not_cancel(tmp_path):
    left = TUNE[:, 0]
    same, _ = load_mono(write(tmp_path / "same.wav", np.column_stack([left, left])))
    opposite, _ = load_mono(write(tmp_path / "opposite.wav", np.column_stack([left, -left])))
    np.testing.assert_allclose(opposite, same, atol=1e-3)


def test_floats_that_are_not_numbers_become_silence(tmp_path):
    audio = TUNE.copy()
    audio[[10, 1000, 100_000, 200_000], 0] = np.nan, np.inf, -np.inf, 1e30
    soundfile.write(tmp_path / "a.wav", audio, RATE, "FLOAT")
    expected = np.where(np.abs(audio) < 2, audio, 0)
    np.testing.assert_array_equal(decode(tmp_path / "a.wav", rate=RATE), expected)


@pytest.mark.parametrize("junk", [bytes(5000), np.random.default_rng(1).bytes(50_000)], ids=len)
def test_junk_before_the_first_frame(files, tmp_path, junk):
    (tmp_path / "a.mp3").write_bytes(junk + files["mp3"].read_bytes())
    audio = decode(tmp_path / "a.mp3", rate=RATE)
    late = lag(audio, TUNE)
    assert 0 <= late <= 1152 + 1105  # no decoder finds the encoder's header behind junk
    assert_is_tune(audio[late:])


def test_variable_bit_rate_with_no_header_is_read_to_its_end(tmp_path):
    audio = np.concatenate([0 * TUNE[:RATE], TUNE])
    path = write(tmp_path / "a.mp3", audio, options={"write_xing": "0"}, vbr=True)
    found = decode(path, rate=RATE)
    assert lag(found, audio) == 1105  # the delay that only the header would have told of
    assert len(found) >= len(audio) + 1105
    np.testing.assert_allclose(decode(path, rate=RATE, start_s=7), found[7 * RATE :], atol=1e-4)


def test_cover_art_as_a_video_stream_is_passed_over(tmp_path):
    with av.open(tmp_path / "a.m4a", "w", format="mp4") as container:
        picture = container.add_stream("mjpeg", 1, width=16, height=16, pix_fmt="yuvj420p")
        sound = container.add_stream("alac", RATE, layout="stereo")
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(TUNE.T), "fltp", "stereo")
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*picture.encode(av.VideoFrame(16, 16, "yuvj420p")), *picture.encode(None)])
        container.mux([*sound.encode(frame), *sound.encode(None)])
    assert_is_tune(decode(tmp_path / "a.m4a", rate=RATE))


@pytest.mark.parametrize("kind", ["mp3", "m4a", "flac", "ogg", "opus"])
def test_a_damaged_frame_leaves_the_rest_in_time(files, tmp_path, kind):
    data = bytearray(files[kind].read_bytes())
    with open_audio(files[kind]) as source:
        packet = next(p for p in source.packets() if p.pts * p.time_base > 2.5)
        place = data.index(bytes(packet)) + 4
    data[place : place + 40] = b"\xff" * 40
    (tmp_path / "a").write_bytes(data)
    with open_audio(tmp_path / "a") as source:
        decoder = Decoder(source)
        list(decoder.planes())
    assert 0 < decoder.damaged_s < 3 or kind == "flac"  # which decodes the frame as it finds it
    audio = decode(tmp_path / "a", rate=RATE)
    assert lag(audio[7 * RATE :], TUNE[7 * RATE :]) == 0
    late_start = decode(tmp_path / "a", rate=RATE, start_s=7.5)
    np.testing.assert_allclose(late_start, audio[round(7.5 * RATE) :], atol=1e-4)


@pytest.mark.parametrize(
    ("kind", "rate", "layout"), [("mp3", 32000, "mono"), ("ogg", RATE, "stereo")]
)
def test_files_joined_end_to_end_keep_their_pitch(tmp_path, kind, rate, layout):
    sine = (0.5 * np.sin(2 * np.pi * 1000 * np.arange(6 * rate) / rate)).astype(np.float32)
    sine = np.column_stack([sine] * (1 if layout == "mono" else 2))
    bare = {"write_xing": "0", "id3v2_version": "0"}
    first = write(tmp_path / f"1.{kind}", TUNE[: 2 * RATE], options=bare)
    second = write(tmp_path / f"2.{kind}", sine, rate, options=bare, layout=layout)
    (tmp_path / "a").write_bytes(first.read_bytes() + second.read_bytes())
    audio = decode(tmp_path / "a", rate=RATE)
    assert len(audio) / RATE == pytest.approx(8, abs=0.2)
    assert np.abs(np.fft.rfft(audio[5 * RATE : 6 * RATE, 1])).argmax() == 1000
    late_start = decode(tmp_path / "a", rate=RATE, start_s=6)
    np.testing.assert_allclose(late_start, audio[6 * RATE :], atol=1e-4)


def test_protected_files_say_so(files, tmp_path):
    fairplay = files["m4a"].read_bytes().replace(b"mp4a", b"drms")
    guid = bytes.fromhex("fbb3112223bdd211b4b700a0c955fc6e")
    wma = files["wma"].read_bytes()
    for data in fairplay, wma[:30] + guid + (24).to_bytes(8, "little") + wma[30:]:
        (tmp_path / "a").write_bytes(data)
        with pytest.raises(FileError, match="DRM"):
            decode(tmp_path / "a", rate=RATE)


@pytest.mark.parametrize("suffix", [".mp3", ".m3u8", ".ffconcat"])
def test_a_list_in_disguise_opens_no_address_and_no_other_file(tmp_path, suffix):
    write(tmp_path / "real.mp3", TUNE[:RATE])
    playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.mp3"
        script = "ffconcat version 1.0\nfile real.mp3\n"
        for text in playlist.format(address), playlist.format(tmp_path / "real.mp3"), script:
            (tmp_path / f"a{suffix}").write_text(text)
            with pytest.raises(FileError, match="is not audio"):
                decode(tmp_path / f"a{suffix}", rate=RATE)
        assert select.select([server], [], [], 0)[0] == []
