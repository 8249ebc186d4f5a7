"""Audio with known content, in any format that FFmpeg writes."""

from io import BytesIO

import av
import numpy as np
import soundfile
from mutagen.id3 import COMM, ID3
from mutagen.ogg import OggPage

RATE = 44100
ENCODINGS = {
    "mp3": ("mp3", "libmp3lame"),
    "m4a": ("ipod", "aac"),
    "alac.m4a": ("ipod", "alac"),
    "flac": ("flac", "flac"),
    "opus": ("ogg", "libopus"),
    "wav": ("wav", "pcm_s16le"),
    "aiff": ("aiff", "pcm_s16be"),
    "wma": ("asf", "wmav2"),
}
FORMATS = [*ENCODINGS, "ogg"]


def tune(seconds, rate=RATE, seed=0):
    """Stereo plucked notes, four a second, that never repeat: any shift in time shows."""
    random = np.random.default_rng(seed)
    time = np.arange(rate // 4) / rate
    pitches = 220 * 2 ** random.uniform(0, 2.5, (int(4 * seconds) + 1, 1))
    notes = sum(np.sin(2 * np.pi * k * pitches * time) / k for k in (1, 2, 3)) * np.exp(-12 * time)
    mono = 0.3 * notes.ravel()[: round(seconds * rate)]
    return np.column_stack([mono, 0.6 * mono]).astype(np.float32)


def write(
    path, audio, rate=RATE, *, kind=None, tags=None, options=None, layout="stereo", vbr=False
):
    kind = kind or next(
        (k for k in ("alac.m4a",) if path.name.endswith(k)), path.suffix[1:].lower()
    )
    with path.open("wb") as file:
        if kind == "ogg":  # PyAV's wheels have no Vorbis encoder fit for use
            with soundfile.SoundFile(file, "w", rate, audio.shape[1], format="OGG") as sound:
                for name, text in (tags or {}).items():
                    setattr(sound, name, text)
                for start in range(0, len(audio), rate):
                    sound.write(audio[start : start + rate])
            return path
        muxer, codec = ENCODINGS[kind]
        with av.open(file, "w", format=muxer, options=options) as container:
            container.metadata.update(tags or {})
            stream = container.add_stream(codec, 48000 if kind == "opus" else rate, layout=layout)
            if vbr:
                stream.codec_context.options = {"flags": "+qscale", "global_quality": "236"}
            elif kind in ("mp3", "m4a", "opus", "wma"):
                stream.codec_context.bit_rate = 128_000
            if kind in ("mp3", "opus"):  # the quickest
                stream.codec_context.options |= {"compression_level": "9" if kind == "mp3" else "0"}
            if kind == "m4a":  # noise that the decoder makes up would differ between two decodings
                stream.codec_context.options = {"aac_pns": "0", "aac_coder": "fast"}
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(audio.T), "fltp", layout)
            frame.sample_rate, frame.pts = rate, 0
            container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def itunes_mp3(path, audio, priming=1105, options=None):
    """As iTunes writes one: no Xing frame, and a comment that tells of the padding."""
    write(path, audio, options=options or {"write_xing": "0"})
    tags, padding = ID3(path), -(len(audio) + priming) % 1152
    note = f" 00000000 {priming:08X} {padding:08X} {len(audio):016X}" + " 00000000" * 8
    tags.add(COMM(encoding=0, lang="eng", desc="iTunSMPB", text=note))
    tags.save()
    return path


def wobbling_opus(path, audio, misses=((4, 448), (6, -448)), lost=()):
    """Some pages state a time that is off by some samples, and some are lost. Each holds 1 s."""
    file, pages = BytesIO(write(path, audio).read_bytes()), []
    while file.tell() < len(file.getvalue()):
        pages.append(OggPage(file))
    for number, miss in misses:
        pages[number].position += miss
    path.write_bytes(b"".join(page.write() for n, page in enumerate(pages) if n not in lost))
    return path


def lag(found, expected):
    """By how many samples the left channel of `found` comes late."""
    size = 2 ** (len(found) + len(expected)).bit_length()
    spectrum = np.fft.rfft(found[:, 0], size) * np.fft.rfft(expected[:, 0], size).conj()
    return (int(np.fft.irfft(spectrum).argmax()) + size // 2) % size - size // 2
