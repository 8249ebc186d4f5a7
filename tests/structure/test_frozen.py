"""Scores on synthesised tracks. They move only when someone means them to."""

import pytest

from benchmarks.scoring.sections import score, true_form
from library.analysis.pipeline import analyse
from library.features.levels import measure_levels
from library.structure.form import Section
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise

FROZEN = {
    "house": "A:intro@0 B:peak@16 C:drop@32 D:break@48 C:drop@63 A:outro@79",
    "disco": "A:intro@0 B:peak@17 C:drop@33 B:peak@50 C:drop@66 D:peak@82 A:outro@99",
    "breaks": "A:intro@0 B:peak@16 C:drop@31 B:peak@46 C:drop@62 A:outro@77",
    "five": "A:intro@0 B:drop@16 C:drop@32 B:drop@48 A:outro@64",
    "downtempo": "A:intro@0 B:build@22 C:drop@44 B:build@66 C:drop@88 A:outro@109",
}


@pytest.mark.parametrize("name", FROZEN)
def test_sections_are_as_they_were(name):
    mono = synthesise(load_score(name).shortened(8), rate=22050, lead_in_s=0.3).mono
    found = analyse(mono, measure_levels(mono, 22050))
    form = (f"{s.label}:{s.role}@{round(s.start_s)}" for s in found.structure.sections)
    assert " ".join(form) == FROZEN[name]


def test_the_benchmark_gives_no_credit_for_finding_nothing():
    truth = true_form([(0, 20, "Verse 1"), (20, 40, "refrain"), (40, 60, "verse_b")])
    assert list(score(truth, truth).values()) == [1] * 5
    assert score(truth, [Section(0, 60, "A")]) == pytest.approx(
        {"boundary_f3": 0, "boundary_f05": 0, "label_f": 5 / 7, "chorus_f": 0, "chorus_starts": 0},
        abs=0.01,
    )
