"""Reaching the middle of a file to the sample, without decoding all that lies before it.

FFmpeg's own seeking lands frames away in MP3 and Ogg, and says nothing of what it passed. Here each
packet is read and its time checked, but only the first and the last few are decoded.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import av

from library.audio.container import AudioFile

_EXACT = ("aiff", "flac", "mov", "mp3", "ogg", "wav")  # others round their timestamps
_OPENING_PACKETS = 8  # hold the encoder's delay, which the decoder drops
_SETTLING_S = 0.5  # a decoder needs earlier packets: for overlap, and for MP3's bit reservoir


def skip(source: AudioFile, packets: Iterator[av.Packet], until_s: float) -> int | None:
    """Use up packets to just past `until_s`, and return how many samples they held.

    None means that this file's timestamps cannot be trusted to tell, so it has to be decoded.
    """
    codec = source.stream.codec_context
    if source.format not in _EXACT or not source.stream.time_base:
        return None
    per_tick = float(source.stream.time_base * codec.sample_rate)
    until = until_s * codec.sample_rate
    settle_from = until - _SETTLING_S * codec.sample_rate
    timed = _evenly_timed(source, packets)
    with suppress(av.FFmpegError):
        samples, origin = 0, None  # `origin` is the sample that timestamp 0 stands for
        for packet, end in islice(timed, _OPENING_PACKETS):
            decoded = sum(frame.samples for frame in codec.decode(packet))
            samples += decoded
            if decoded == round((packet.duration or 0) * per_tick):
                origin = samples - round(end * per_tick)
        if origin is None or samples > settle_from:
            return None
        for packet, end in timed:
            if (samples := origin + round(end * per_tick)) > settle_from:
                decoded = sum(frame.samples for frame in codec.decode(packet))
                if samples >= until and decoded == round((packet.duration or 0) * per_tick):
                    return samples
    return None


def _evenly_timed(
    source: AudioFile, packets: Iterator[av.Packet]
) -> Iterator[tuple[av.Packet, int]]:
    """Packets with the tick at which they end, up to any sign that files were joined or cut."""
    due = usual = None
    slack, one_length = source.timestamp_slack, source.format in ("mov", "mp3")
    for packet in packets:
        pts, ticks = packet.pts, packet.duration
        if pts is None or not ticks or (due is not None and abs(pts - due) > slack):
            return
        if one_length and ticks != (usual := usual or ticks):
            return
        due = pts + ticks
        yield packet, due
