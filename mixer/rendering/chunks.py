"""A mix rendered and encoded on every core: each process takes one chunk of its time.

The samples are those of a render in one pass. Chunks wait in files beside the output, and are then
joined frame by frame. This process takes the last chunk, since its encoder knows how the file ends.
"""

import os
import pickle
import struct
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import IO, cast

import av
import numpy as np

from library.errors import MixerError
from library.processes import become_worker, cores, worker_environment
from mixer.plans.plan import Plan
from mixer.plans.timeline import place
from mixer.plans.tracklist import Chapter
from mixer.rendering.dsp.buffer import BLOCK
from mixer.rendering.mastering.levelling import Meter
from mixer.rendering.mixdown import stream
from mixer.rendering.output import mp3, seams
from mixer.rendering.output.encoding import (
    ceiling_db,
    container_of,
    encoded,
    format_of,
    open_output,
    packet_of,
)
from mixer.rendering.preflight import check_files
from mixer.rendering.settings import RATE, Sound, samples

UNIT = 9 * BLOCK  # chunks start on multiples of this, which every format's frames divide
SHORTEST_S = 120  # a shorter chunk does not repay the start of a process
_MOST_CHUNKS = 8  # each takes about 200 MB
_SHARED = 4 * BLOCK  # samples that two lossy encoders both get
_METERED = 5 * BLOCK  # one block in so many tells the loudness of minutes of music well enough
_SETTLING_FRAMES, _FLUSHED_FRAMES = 100, 4  # at the ends of that, where one of them is not itself
_SEAMS = {"mp3": seams.mp3_seam, "ipod": seams.aac_seam}
# The work in a second of the mix, against that of stretching one track for a second.
_WORK = {"wav": 0.4, "flac": 0.85, "mp3": 4.0, "ipod": 4.0}
_DECODING_WORK = {".opus": 1.1, ".ogg": 0.6, "": 0.35}  # these two mostly need resampling as well
_BLEND_WORK = 0.8
_RECORD = struct.Struct("<II")  # samples and bytes
_BATCH_BYTES, _BATCH_FRAMES = 2**18, 256  # handed to the muxer at a time


class NoSeam(Exception):
    """Two encoders never agreed, so the mix has to be made in one pass."""


@dataclass(frozen=True)
class Chunk:
    plan: Plan
    sound: Sound
    start: int
    end: int
    spool: Path  # with the suffix of the output


def chunk_edges(plan: Plan, path: Path) -> list[int]:
    """The samples at which to cut the mix into equal amounts of work, with its two ends."""
    form, length = format_of(path), samples(plan.duration_s)
    count = min(cores(), _MOST_CHUNKS, int(plan.duration_s / SHORTEST_S))
    if count < 2 or form.muxer not in _WORK:  # an Opus frame depends on all before it
        return [0, length]
    times_s = np.append(np.arange(0, length - 2 * _SHARED, UNIT), length) / RATE
    work = _WORK[form.muxer] * times_s
    for track, placement in zip(plan.tracks, place(plan), strict=True):
        lengths_s = np.diff(placement.mix_s)
        stretched = np.abs(lengths_s - np.diff(placement.tape_s)) > 1e-6
        decoding = _DECODING_WORK.get(track.path.suffix.lower(), _DECODING_WORK[""])
        work += np.interp(
            times_s, placement.mix_s, np.r_[0, np.cumsum(lengths_s * (stretched + decoding))]
        )
    for way in plan.transitions:
        work += _BLEND_WORK * (times_s.clip(way.mix_start_s, way.mix_end_s) - way.mix_start_s)
    cuts = np.abs(work[:-1] - work[-1] * np.arange(1, count)[:, None] / count).argmin(axis=1)
    return sorted({0, *(UNIT * cuts).tolist(), length})


def render_chunks(
    plan: Plan,
    edges: Sequence[int],
    path: Path,
    tags: dict[str, str],
    chapters: Sequence[Chapter],
    sound: Sound,
    report: Callable[[float], None],
) -> Meter:
    """Write the mix to `path`. `report` is told the share that is done, and may raise to stop."""
    with ExitStack() as stack:
        folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix=".mixer-", dir=path.parent))
        )
        *others, last = chunks = [
            Chunk(plan, sound, start, end, folder / f"{start}{path.suffix}")
            for start, end in pairwise(edges)
        ]
        workers = [stack.enter_context(_started(chunk)) for chunk in others]

        def watch(done: float) -> None:
            for worker in workers:
                worker.check()
            report(0.98 * done)

        with open_output(path, tags, chapters) as output:
            meter, kept = _spool(last, output, watch)
            for worker in workers:
                while worker.check(wait_s=0.1) is None:
                    watch(1)
                meter.add(cast(Meter, worker.check()))
            _mux(output, chunks, kept)
    if format_of(path).muxer == "flac":
        seams.state_flac_length(path, edges[-1])
    elif format_of(path).muxer == "mp3":
        mp3.state_mp3_length(path, edges[-1])
    report(1)
    return meter


def _blocks(chunk: Chunk, meter: Meter, report: Callable[[float], None]) -> Iterator[np.ndarray]:
    """With a block more at each end, and then dropped, so that the limiter is as it would be."""
    form, plan = format_of(chunk.spool), chunk.plan
    end = min(chunk.end + _SHARED * (form.muxer in _SEAMS), samples(plan.duration_s))
    first = max(chunk.start - BLOCK, 0)
    mix = stream(
        plan,
        first / RATE,
        (end + BLOCK) / RATE,
        sound=chunk.sound,
        ceiling_db=ceiling_db(form),
        measure=True,
        threads=False,
    )
    with closing(mix):
        for at, block in zip(range(first, end, BLOCK), mix, strict=False):
            report(min(max(at - chunk.start, 0) / (chunk.end - chunk.start), 1))
            if at >= chunk.start:
                yield meter.passed(block) if at % _METERED == 0 else block


def _spool(
    chunk: Chunk, output: av.AudioStream, report: Callable[[float], None]
) -> tuple[Meter, list[av.Packet]]:
    """Encode into the chunk's file. Also gives the first and the last few packets, whose times
    tell an AAC encoder's delay and padding."""
    starts_s = [0.0, *(way.mix_start_s for way in chunk.plan.transitions)]
    heard = zip(chunk.plan.tracks, starts_s, strict=True)
    try:
        check_files(
            tuple(track for track, at_s in heard if chunk.start <= samples(at_s) < chunk.end)
        )
    except MixerError:
        check_files(chunk.plan.tracks)  # which names the other chunks' faults too
        raise
    form, meter, first = format_of(chunk.spool), Meter(), None
    last: deque[av.Packet] = deque(maxlen=_FLUSHED_FRAMES)
    batch, duration = bytearray(), 0
    with chunk.spool.open("wb") as file, closing(_blocks(chunk, meter, report)) as blocks:  # type: ignore[type-var]
        for packet in filter(lambda each: each.size, encoded(blocks, output, form, chunk.start)):
            first = first or packet
            last.append(packet)
            if form.muxer == "flac":
                number = (packet.pts or 0) // output.codec_context.frame_size
                batch += (
                    seams.flac_renumbered(bytes(packet), number) if chunk.start else bytes(packet)
                )
            else:
                batch += bytes(packet)
            duration += packet.duration or 0
            if form.muxer in _SEAMS or len(batch) >= _BATCH_BYTES:
                file.write(_RECORD.pack(duration, len(batch)) + batch)
                batch, duration = bytearray(), 0
        file.write(_RECORD.pack(duration, len(batch)) + batch if batch else b"")
    return meter, [first, *last] if first else []


def _records(chunk: Chunk) -> Iterator[tuple[int, bytes]]:
    with chunk.spool.open("rb") as file:
        while head := file.read(_RECORD.size):
            duration, size = _RECORD.unpack(head)
            yield duration, file.read(size)
    chunk.spool.unlink()  # at once, so that the disk never holds the whole mix twice


def _mux(output: av.AudioStream, chunks: list[Chunk], kept: list[av.Packet]) -> None:
    muxer, file = format_of(chunks[0].spool).muxer, container_of(output)
    if muxer == "ipod":
        _mux_aac(output, chunks, kept)
        return
    records: Iterable[tuple[int, bytes]] = (each for chunk in chunks for each in _records(chunk))
    if muxer == "mp3":
        frames = _joined(chunks, mp3.FRAME, _SEAMS[muxer])
        batches = iter(lambda: list(islice(frames, _BATCH_FRAMES)), [])
        records = ((len(batch) * mp3.FRAME, b"".join(batch)) for batch in batches)
    at = 0
    for duration, data in records:
        file.mux_one(packet_of(output, data, at, duration))
        at += duration


def _mux_aac(output: av.AudioStream, chunks: list[Chunk], kept: list[av.Packet]) -> None:
    (first, *last), file, size = kept, container_of(output), output.codec_context.frame_size
    at = (first.pts or 0) - chunks[-1].start
    for data in _joined(chunks, size, _SEAMS["ipod"]):
        if at >= (last[0].pts or 0):
            break
        file.mux_one(packet_of(output, data, at, size))
        at += size
    file.mux(last)


def _joined(
    chunks: list[Chunk], size: int, seam: Callable[[list[bytes], list[bytes], int], bytes | None]
) -> Iterator[bytes]:
    """One run of frames of `size` samples from chunks that overlap."""
    frames, done = (data for _, data in _records(chunks[0])), 0
    for chunk in chunks[1:]:
        yield from islice(frames, chunk.start // size - done)
        ours, frames = list(frames), (data for _, data in _records(chunk))
        theirs = list(islice(frames, _SHARED // size - _FLUSHED_FRAMES))
        fitted = ((n, seam(ours, theirs, n)) for n in range(_SETTLING_FRAMES, len(theirs)))
        n, joint = next(((n, joint) for n, joint in fitted if joint is not None), (0, None))
        if joint is None:
            raise NoSeam
        yield from [*ours[: n - 1], joint, *theirs[n:]]
        done = chunk.start // size + len(theirs)
    yield from frames


class _Worker:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process
        self._outcome: Meter | BaseException | None = None
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def check(self, wait_s: float = 0) -> Meter | None:
        """Its meter, once it is done. Raises what it raised."""
        self._reader.join(wait_s)
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome

    def _read(self) -> None:
        try:
            self._outcome = pickle.load(cast(IO[bytes], self._process.stdout))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._outcome = MixerError("a process of the render was lost; is memory short?")


@contextmanager
def _started(chunk: Chunk) -> Iterator[_Worker]:
    process = subprocess.Popen(
        (sys.executable, "-P", "-m", __name__),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=worker_environment(),
        start_new_session=True,  # Ctrl-C is the parent's to handle
    )
    # Through a file, so that this process need not wait until the worker is ready to read.
    job = chunk.spool.with_suffix(".job")
    try:
        job.write_bytes(pickle.dumps(chunk))
        with suppress(OSError):
            pickle.dump(job, cast(IO[bytes], process.stdin))
            cast(IO[bytes], process.stdin).flush()
        yield _Worker(process)
    finally:
        process.kill()
        with suppress(OSError), process:
            pass


def serve() -> None:
    """A worker: one chunk, named on standard input, and its outcome on standard output."""
    requests, replies = become_worker()
    chunk = pickle.loads(pickle.load(requests).read_bytes())
    # The pipe closes however the parent ends, and the worker ends with it.
    threading.Thread(target=lambda: (requests.read(), os._exit(0)), daemon=True).start()
    outcome: Meter | Exception
    try:
        with open_output(chunk.spool.with_stem(f"{chunk.start}-header"), {}) as output:
            outcome = _spool(chunk, output, lambda _: None)[0]
    except av.FFmpegError as error:
        outcome = OSError(error.errno, error.strerror)
    except Exception as error:
        outcome = error
    pickle.dump(outcome, replies)
    replies.flush()
    os._exit(0)


if __name__ == "__main__":
    serve()
