"""Between a Plan and its JSON document."""

import os
from dataclasses import fields as fields_of
from pathlib import Path
from typing import Any

from mixer.plans.beat_lists import Beats, beats_json, read_beats
from mixer.plans.fields import Fields, PlanFault, as_number, is_number
from mixer.plans.plan import STYLES, Plan, PlannedTrack, Transition
from mixer.text import track_name

PLAN_VERSION = 1
_MOST_BEATS = 5_000_000  # in all tracks together: a month of music
_BPM = 20, 500
_ANY = -1e12, 1e12
_PLAN = "version", "duration_s", "bpm", "tracks", "transitions", "grids", "runners_up", "note"
_TRACK = [field.name for field in fields_of(PlannedTrack) if not field.name.endswith("beats_s")]
_DECIDING = "style", "bars", "out_start_s", "in_start_s"  # what people edit comes first
_TRANSITION = list(dict.fromkeys([*_DECIDING, *(field.name for field in fields_of(Transition))]))


def plan_json(plan: Plan) -> dict[str, Any]:
    """The beats go last, under names that the tracks refer to, so that they are out of the way."""
    tracks, grids = [], {}
    for number, track in enumerate(plan.tracks, 1):
        if track.beats_s:
            grids[str(number)] = beats_json(track)
        grid = str(number) if track.beats_s else None
        tracks.append(_plain(track, _TRACK) | {"path": str(track.path), "grid": grid})
    names = [track_name(track.artist, track.title) for track in plan.tracks]
    return {
        "version": PLAN_VERSION,
        **_plain(plan, ["duration_s", "bpm"]),
        "tracks": tracks,
        "transitions": [
            {"note": f"{k + 1}. {names[k]} > {names[k + 1]}", **_plain(transition, _TRANSITION)}
            for k, transition in enumerate(plan.transitions)
        ],
        "grids": grids,
    }


def _plain(item: object, names: list[str]) -> dict[str, Any]:
    return {name: _rounded(getattr(item, name)) for name in names}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(part) for name, part in value.items()}
    return round(float(value), 4) if isinstance(value, float) else value


def read_plan(document: object, folder: Path) -> Plan:
    """Every field checked, but not yet against the others. Relative paths start at `folder`."""
    _check_version(document)
    plan = Fields(document, "the plan", _PLAN)
    tracks, transitions = plan.of_type("tracks", list), plan.of_type("transitions", list, [])
    if not tracks:
        raise PlanFault("the plan has no tracks")
    if len(transitions) != len(tracks) - 1:
        raise PlanFault(
            f"there must be one transition between each two tracks: {len(tracks) - 1} for "
            f"{len(tracks)} tracks, not {len(transitions)}"
        )
    grids = _Grids(plan.of_type("grids", dict, {}))
    return Plan(
        tuple(_track(item, n, folder, grids, len(tracks)) for n, item in enumerate(tracks, 1)),
        tuple(_transition(item, n) for n, item in enumerate(transitions, 1)),
        plan.number("bpm", *_BPM, None),
    )


def _check_version(document: object) -> None:
    version = as_number(document.get("version")) if isinstance(document, dict) else None
    if is_number(version, PLAN_VERSION + 1, float("inf")):
        raise PlanFault(
            f"is a version {version!s:.9} plan, from a newer mixer; upgrade mixer to use it"
        )
    if not is_number(version, PLAN_VERSION, PLAN_VERSION):
        raise PlanFault('is not a plan: it lacks "version": 1; make one with `mixer plan -o`')


class _Grids:
    def __init__(self, written: dict[str, object]) -> None:
        self._written, self._beats = written, 0

    def of(self, track: Fields) -> Beats:
        if (name := track.of_type("grid", str, None)) is None:
            return (), ()
        if name not in self._written:
            raise PlanFault(f'{track.where}: there is no grid "{name}" under "grids"')
        beats = read_beats(self._written[name], f'grid "{name}"')
        self._beats += len(beats[0])
        if self._beats > _MOST_BEATS:
            raise PlanFault(f"the plan has over {_MOST_BEATS} beats; divide it")
        return beats


def _track(item: object, number: int, folder: Path, grids: _Grids, count: int) -> PlannedTrack:
    track = Fields(item, f"track {number}", [*_TRACK, "grid", "note"])
    path = folder / os.path.expanduser(track.of_type("path", str).replace("\0", ""))  # noqa: PTH111
    beats_s, downbeats_s = grids.of(track)
    return PlannedTrack(
        path,
        track.of_type("artist", str, None),
        track.of_type("title", str, path.stem),
        track.time("start_s", 0.0),
        track.time("end_s") if number == count else track.time("end_s", 0.0),
        bpm=track.number("bpm", *_BPM, None),
        beats_per_bar=track.whole("beats_per_bar", 1, 32, None),
        key=track.of_type("key", str, None),
        energy=track.number("energy", 0, 1, None),
        loudness_lufs=track.number("loudness_lufs", -100, 100, None),
        fingerprint=track.of_type("fingerprint", str, None),
        beats_s=beats_s,
        downbeats_s=downbeats_s,
        shift_semitones=track.number("shift_semitones", -1, 1, 0.0),
    )


def _transition(item: object, number: int) -> Transition:
    fields = Fields(item, f"transition {number}", [*_TRANSITION, "note"])
    out_start_s, in_start_s = fields.time("out_start_s"), fields.time("in_start_s")
    bars, written_costs = fields.whole("bars", 0, 256, 0), fields.of_type("costs", dict, {})
    costs = Fields(written_costs, f"transition {number}'s costs", written_costs)
    return Transition(
        out_start_s,
        fields.time("out_end_s", out_start_s),
        in_start_s,
        fields.time("in_end_s", in_start_s),
        beatmatched=fields.of_type("beatmatched", bool, bars > 0),
        style=fields.choice("style", STYLES),
        bars=bars,
        rating=fields.number("rating", 0, 1, None),
        cost=fields.number("cost", *_ANY, 0.0),
        costs={name: costs.number(name, *_ANY) for name in written_costs},
        reason=fields.of_type("reason", str, ""),
        out_plays=fields.whole("out_plays", 1, 32, 1),
        in_plays=fields.whole("in_plays", 1, 32, 1),
        swap_bar=fields.whole("swap_bar", 0, 256, None),
    )
