"""Jensen, A Causal Rhythm Grouping."""

from library.rhythm import rhythmogram as rhythm
from library.structure import rhythm_grouping as grouping
from library.structure.rhythm_grouping import SCALES, scale_space
from mixer.methods.findings import Findings
from mixer.methods.subject import Subject, UnsuitableError
from mixer.plots.pictures import Axis, Curves, HeatMap


def rhythm_grouping(subject: Subject) -> Findings:
    found = grouping.group_rhythm(subject.mono)
    if len(found.novelty) < 2:
        raise UnsuitableError(subject.path, "a rhythmogram needs at least 9 seconds of music")
    last_s = grouping.FIRST_NOVELTY_S + (len(found.novelty) - 1) * rhythm.STEP_S
    time = subject.time(grouping.FIRST_NOVELTY_S, last_s)
    boundaries_s = tuple(subject.start_s + time_s for time_s in found.boundaries_s)
    band = rhythm.near_similarity(found.rhythmogram, 2 * grouping.KERNEL)
    smoothed = {f"σ = {SCALES[0] * rhythm.STEP_S:.1f} s": scale_space(found.novelty)[0]}
    lag = Axis("lag (s)", 0, rhythm.LAGS / rhythm.FLUX_RATE)
    ahead = Axis("ahead (s)", 0, band.shape[1] * rhythm.STEP_S)
    pictures = (
        Curves("Perceptual spectral flux", subject.time(), "flux", {"flux": found.flux}),
        HeatMap("Rhythmogram", time, lag, found.rhythmogram.T.clip(0) ** 0.5),
        HeatMap("Similarity beside the diagonal", time, ahead, band.T),
        Curves(
            "Novelty and boundaries",
            time,
            "novelty",
            smoothed | {"unsmoothed": found.novelty},
            boundaries_s,
        ),
    )
    sections = subject.placed(grouping.rhythm_sections(found, subject.duration_s))
    return Findings(pictures, {"delay_s": round(grouping.DELAY_S, 1)}, sections)
