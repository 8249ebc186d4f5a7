"""Small pieces with a known form."""

from dataclasses import replace

import numpy as np

from library.features.spectrograms import SAMPLE_RATE
from mixer.demo.notation import read_chords, read_melody, read_steps
from mixer.demo.score import Part, Passage, load_score
from mixer.demo.synthesiser import synthesise

STRAINS = {
    "A": ("C F G C", "E5 G5 C6 G5 | A5 - F5 C5 | D5 G5 B5 D6 | C6 - E5 -"),
    "B": ("Am Em Dm E", "A4 C5 E5 - | B4 - G5 E5 | F5 D5 A4 D5 | G#5 - B4 -"),
    "C": ("Bb Eb Cm Ab", "Bb4 - F5 D5 | Eb5 Bb5 G5 - | C5 Eb5 G5 Eb5 | Ab5 - - C5"),
    "D": ("D Bm F#m A", "F#5 A5 D5 - | B5 F#5 - D5 | C#5 - A5 F#5 | E5 C#5 A4 -"),
}


def play(parts, passages, bpm=120, **options):
    score = replace(load_score("house"), parts=parts, passages=tuple(passages), bpm=bpm, swing=0.5)
    return synthesise(score, rate=SAMPLE_RATE, **options)


def strains(form, *, accompanied=True, bpms=None):
    """Four bars for each letter, played loosely, so that no repeat is exact."""
    parts = {name: Part("flute", read_melody(tune)) for name, (_, tune) in STRAINS.items()}
    parts["keys"] = Part("keys", read_steps("X-x-"))
    parts["bass"] = Part("bass", read_steps("1-5-"), lowest=36, level_db=-5)
    backing = ("keys", "bass") if accompanied else ()
    passages = [
        Passage(name, "", 4, (name, *backing), read_chords(STRAINS[name][0]), bpm)
        for name, bpm in zip(form, bpms or [None] * len(form), strict=True)
    ]
    return play(parts, passages, jitter_ms=12, drift=0.01)


def drums(*passages, **options):
    """Each passage is (bars, beats a bar, {drum: steps})."""
    parts, played = {}, []
    for number, (bars, metre, lines) in enumerate(passages):
        own = {f"{drum}{number}": Part(drum, read_steps(steps)) for drum, steps in lines.items()}
        parts |= own
        played.append(Passage(str(number), "", bars, tuple(own), read_chords("C"), None, metre))
    return play(parts, played, **options)


def form_of(sections):
    return "".join(section.label for section in sections)


def starts_s(sections):
    return np.array([section.start_s for section in sections])
