"""Scores on synthesised tracks. They move only when someone means them to."""

import pytest

from library.analysis.pipeline import analyse
from library.features.levels import measure_levels
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise

FROZEN = {
    "house": "A:intro@0 B:build@16 C:peak@32 D:break@48 C:peak@63 A:outro@79",
    "disco": "A:intro@0 B:verse@17 C:chorus@33 B:verse@50 C:chorus@66 D:peak@82 A:outro@99",
    "breaks": "A:intro@0 B:peak@16 C:peak@31 B:peak@46 C:peak@62 A:outro@77",
    "five": "A:intro@0 B:peak@16 C:peak@32 B:peak@48 A:outro@64",
    "downtempo": "A:intro@0 B:build@22 C:peak@44 B:build@66 C:peak@88 A:outro@109",
}


@pytest.mark.parametrize("name", FROZEN)
def test_sections_are_as_they_were(name):
    mono = synthesise(load_score(name).shortened(8), rate=22050, lead_in_s=0.3).mono
    found = analyse(mono, measure_levels(mono, 22050))
    form = (f"{s.label}:{s.role}@{round(s.start_s)}" for s in found.structure.sections)
    assert " ".join(form) == FROZEN[name]
