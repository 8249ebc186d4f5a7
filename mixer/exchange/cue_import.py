"""Taking over a DJ's cue points as the tracks' own in and out points."""

import re
from collections.abc import Callable, Sequence

from library.errors import FileError, MixerError
from library.rhythm.grid import Grid
from library.store.library import Library
from library.track import Track
from mixer.exchange.entries import GRID_PROGRAMS, Cue, Entry
from mixer.exchange.playlists import Playlist
from mixer.exchange.song_names import words
from mixer.exchange.start_offsets import start_offset_s
from mixer.exchange.taking_over import ImportReport, refuse_other_copy, take_each

_NAMES = {
    "in": re.compile(r"((mix|cue|fade) ?)?in( point)?( \d+)?|start|intro"),
    "out": re.compile(r"((mix|cue|fade) ?)?out( point)?( \d+)?|end"),
}
_UNNAMED = re.compile(r"(n n|((hot|memory) ?)?cue)? ?\d*|[a-h]")  # as the programs call a new one
_EDGE = 1 / 3  # of a track: an unnamed cue further in marks a drop or a break
_ON_THE_BEAT_S = 0.06  # two decoders' clocks differ by up to 51 ms


def import_cues(
    library: Library,
    playlist: Playlist,
    *,
    force: bool = False,
    on_progress: Callable[[], object] = lambda: None,
) -> ImportReport:
    """Store the cues of a rekordbox, Traktor, Mixxx or iTunes `playlist` as in and out points.

    A point that the user has set already gives way only to `force`. Returns the tracks `taken`,
    and a line for each that has cues but was `skipped`.
    """
    if (program := playlist.program) is None:
        raise MixerError("cues are taken only from rekordbox, Traktor, Mixxx and iTunes")

    def take(track: Track, entry: Entry) -> Track | None:
        if not entry.cues:
            return None
        refuse_other_copy(track, entry)
        offset_s = 0.0
        if program in GRID_PROGRAMS:
            offset_s = start_offset_s(track.path, program, track.fingerprint)
        grid = library.analysis(track).grid
        in_s, out_s = (
            None if at_s is None else min(_on_the_beat(at_s - offset_s, grid), track.duration_s)
            for at_s in in_and_out_s(entry.cues, track.duration_s)
        )
        return _store(library, track, in_s, out_s, force)

    return take_each(library, playlist, "cues", take, on_progress)


def in_and_out_s(cues: Sequence[Cue], duration_s: float) -> tuple[float | None, float | None]:
    """By a cue's type, else by its name, else the first and last unnamed ones near the ends."""
    cues = [cue for cue in cues if -1 < cue.at_s < duration_s + 1]
    unnamed_s = [cue.at_s for cue in cues if not cue.role and _UNNAMED.fullmatch(words(cue.name))]

    def marked_s(role: str) -> list[float]:
        named = [cue.at_s for cue in cues if _NAMES[role].fullmatch(words(cue.name))]
        return [cue.at_s for cue in cues if cue.role == role] or named

    ins_s = marked_s("in") or [at_s for at_s in unnamed_s if at_s < _EDGE * duration_s]
    outs_s = marked_s("out") or [at_s for at_s in unnamed_s if at_s > (1 - _EDGE) * duration_s]
    return min(ins_s, default=None), max(outs_s, default=None)


def _on_the_beat(at_s: float, grid: Grid | None) -> float:
    """An in point a hair after a bar line would cost the whole bar."""
    if grid is not None:
        nearest_s = float(grid.beats_s[abs(grid.beats_s - at_s).argmin()])
        at_s = nearest_s if abs(nearest_s - at_s) <= _ON_THE_BEAT_S else at_s
    return max(0.0, at_s)


def _store(
    library: Library, track: Track, in_s: float | None, out_s: float | None, force: bool
) -> Track:
    if in_s is None and out_s is None:
        raise MixerError("none marks a way in or out; call one `in` or `out`")
    pairs = (track.in_s, in_s), (track.out_s, out_s)
    if not force and any(None not in pair and pair[0] != pair[1] for pair in pairs):
        raise MixerError("it has points of its own, which stay unless forced", flag="--force")
    in_s, out_s = (own if new is None else new for own, new in pairs)
    try:
        return library.override(track, in_s=in_s, out_s=out_s)
    except FileError as error:
        raise MixerError(error.reason) from None
