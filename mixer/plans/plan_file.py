"""Plans as JSON files that a person can read and edit."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mixer.output import whole_file
from mixer.plans.plan import Plan, PlannedTrack, Transition
from mixer.plans.timeline import schedule

PLAN_VERSION = 1


def plan_json(plan: Plan) -> dict[str, Any]:
    return {
        "version": PLAN_VERSION,
        "duration_s": plan.duration_s,
        "bpm": plan.bpm,
        "tracks": [asdict(track) | {"path": str(track.path)} for track in plan.tracks],
        "transitions": [asdict(transition) for transition in plan.transitions],
    }


def save_plan(plan: Plan, path: Path, *, force: bool = False) -> None:
    with whole_file(path, force=force, sources=[track.path for track in plan.tracks]) as scratch:
        scratch.write_text(json.dumps(plan_json(plan), indent=2), encoding="utf-8")


def load_plan(path: Path) -> Plan:
    document = json.loads(path.read_bytes())
    tracks = [PlannedTrack(**item | {"path": Path(item["path"])}) for item in document["tracks"]]
    transitions = [Transition(**item) for item in document["transitions"]]
    return schedule(Plan(tuple(tracks), tuple(transitions), document["bpm"]))
