"""Boundaries, repeats and choruses. Where a section is labelled "other", only choruses count."""

import re
from collections.abc import Iterable, Sequence

import mir_eval
import numpy as np

from benchmarks.scoring.trial import Scores, Trial
from library.structure.form import CLIMAXES, Section

_TICK_S = 0.1


def score_sections(trial: Trial) -> Scores:
    """A track in which mixer finds no sections counts as a single one."""
    each = {}
    for song in trial.having("sections"):
        truth = true_form(song.truth.sections)
        found = song.analysis and song.analysis.structure.sections
        each[song.name] = score(truth, found or [Section(0, truth[-1].end_s, "A", "")])
    return Scores(each)


def true_form(rows: Iterable[tuple[float, float, str]]) -> list[Section]:
    """Labels are cut down to their first word, so that "verse 2" repeats "verse 1"."""
    form = []
    for start_s, end_s, label in rows:
        word = re.findall(r"^(?:pre.?chorus|verse|[a-z]*)", label.lower())[0]
        word = {"refrain": "chorus", "hook": "chorus"}.get(word, word)
        form.append(Section(start_s, end_s, word, word))
    return form


def score(truth: Sequence[Section], found: Sequence[Section]) -> dict[str, float]:
    """The figures that this annotation allows. A track's start and end are no boundaries."""
    figures, labels = {}, {section.label for section in truth}
    if "other" not in labels:
        true_spans, true_labels = _within(truth, truth)
        spans, found_labels = _within(found, truth)
        for name, window_s in ("boundary_f3", 3), ("boundary_f05", 0.5):
            figures[name] = 0.0
            if len(spans) > 1:
                detection = mir_eval.segment.detection(true_spans, spans, window_s, trim=True)
                figures[name] = detection[2]
        if len(labels) > 1:
            figures["label_f"] = mir_eval.segment.pairwise(
                true_spans, true_labels, spans, found_labels, frame_size=0.5
            )[2]
    if choruses := [section for section in truth if section.role == "chorus"]:
        named = [section for section in found if section.role in CLIMAXES]
        named = named or [section for section in found if section.role == "peak"]
        true, ours = (_ticks(each, truth[-1].end_s) for each in (choruses, named))
        figures["chorus_f"] = 2 * len(true & ours) / (len(true) + len(ours))
        hits = [any(abs(each.start_s - c.start_s) <= 1 for each in found) for c in choruses]
        figures["chorus_starts"] = float(np.mean(hits))
    return figures


def _within(sections: Sequence[Section], truth: Sequence[Section]) -> tuple[np.ndarray, list[str]]:
    """Spans with no gaps and their labels, over the annotated time and counted from its start."""
    first_s, last_s = truth[0].start_s, truth[-1].end_s
    starts_s = np.clip([0, *(each.start_s for each in sections[1:]), last_s], first_s, last_s)
    kept = np.flatnonzero(np.diff(starts_s) > 0)
    spans = np.stack([starts_s[kept], starts_s[kept + 1]], axis=1) - first_s
    return spans, [sections[k].label for k in kept]


def _ticks(sections: Iterable[Section], end_s: float) -> set[int]:
    spans = ((each.start_s / _TICK_S, min(each.end_s, end_s) / _TICK_S) for each in sections)
    return {tick for first, end in spans for tick in range(round(first), round(end))}
