"""The scoring command, on synthesised music whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from benchmarks.scoring.__main__ import main
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from tests.voice.singer import RATE, with_lines

LINES_S = [[20, 24], [25, 29], [36, 40], [41, 45]]


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    """Two house tracks and two breakbeats, with their true annotations."""
    folder, rows = tmp_path_factory.mktemp("scored"), []
    for number, (style, bpm) in enumerate(
        [("house", 122), ("breaks", 125), ("house", 126), ("breaks", 129)]
    ):
        score = replace(
            load_score(style).shortened(6 + 2 * (style == "house")), bpm=bpm, transpose=number
        )
        piece, name = synthesise(score, rate=RATE, lead_in_s=0.5), f"{number}.wav"
        soundfile.write(folder / name, 0.5 * with_lines(piece.mono, LINES_S, seed=number), RATE)
        parts = [[part.start_s, part.end_s, part.role] for part in piece.sections]
        rows.append(
            {
                "file": name,
                "bpm": bpm,
                "first_downbeat_s": 0.5,
                "start_s": 0.5,
                "end_s": piece.beats_s[-1],
                "key": str(replace(score.key, tonic=(score.key.tonic + number) % 12)),
                "sections": [[a, b, role.replace("peak", "chorus")] for a, b, role in parts],
                "vocals": LINES_S,
                "genre": style,
            }
        )
    return folder, rows


@pytest.fixture
def scored(songs, tmp_path, capsys):
    def score(rows, *options, **document):
        (tmp_path / "set.json").write_text(json.dumps({"tracks": rows} | document))
        main([str(songs[0]), str(tmp_path / "set.json"), "--db", str(songs[0] / "db"), *options])
        return json.loads(capsys.readouterr().out)

    return score


def spoilt(number, row):
    """Every other grid is half a beat late, and all the rest is wrong throughout."""
    late_s = 30 / row["bpm"] * (number % 2)
    return row | {
        "first_downbeat_s": row["first_downbeat_s"] + late_s,
        "key": "F# major",
        "sections": [[a + 6, b + 6, label] for a, b, label in row["sections"]],
        "vocals": [[1, 19], [47, 65]],
    }


def test_true_annotations_score_well_and_false_ones_badly(songs, scored):
    true, false = scored(songs[1]), scored([spoilt(*each) for each in enumerate(songs[1])])
    assert list(true) == ["grids", "sections", "voice", "neighbours", "blends", "singers"]
    assert true["grids"]["tempo"] == true["grids"]["bars_locked"] == 1
    assert false["grids"]["tempo"] == 1 and false["grids"]["beats_locked"] == 0.5
    assert true["grids"]["key"] > 0.6 and false["grids"]["key"] < 0.3
    assert true["sections"]["boundary_f05"] > 0.5 and false["sections"]["boundary_f05"] < 0.2
    assert true["voice"]["balanced_accuracy"] > 0.7 and false["voice"]["balanced_accuracy"] < 0.5
    assert true["blends"]["on_bar"] > 0.9 and true["blends"]["wrecks"] == 0
    assert false["blends"]["wrecks"] > 0.5
    assert true["singers"]["clean"] > 0.7 and false["singers"]["clean"] < 0.3


def test_listed_beats_are_scored_and_bar_lines_can_be_left_out(songs, scored):
    beats_s = np.arange(0.5, 60, 60 / 122)
    row = {"file": "0.wav", "bpm": 61, "beats_s": [*beats_s], "downbeats_s": [*beats_s[2::4]]}
    figures = {"count": 1, "tempo": 0, "tempo_any_level": 1, "beat_f": 1}
    assert scored([row]) == {"grids": figures | {"downbeat_f": 0}}
    assert scored([row], bar_lines=False) == {"grids": figures}


def test_a_file_that_cannot_be_read_counts_as_a_miss(songs, scored):
    (songs[0] / "broken").mkdir()
    (songs[0] / "broken" / "0.wav").write_bytes(b"no music")
    rows = [songs[1][0], songs[1][0] | {"file": "broken/0.wav"}]
    found = scored(rows, "--each")
    assert found["grids"]["beats_locked"] == 0.5
    assert set(found["grids"]["each"]["broken/0.wav"].values()) == {0}


def test_the_rendered_mix_is_measured(songs, scored):
    rows = [songs[1][0], songs[1][2] | {"first_downbeat_s": 0.515}]
    found = scored(rows, "--parts", "flow", "alignment", "--pairs", "1")
    assert found["flow"]["blended"] == 1 and found["flow"]["holes"] == 0
    assert found["alignment"]["offset_ms"] == pytest.approx(15, abs=6)
    assert found["alignment"]["wobble_ms"] < 3 and found["alignment"]["pitch_cents"] < 3


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"file": "gone.wav"}, "lacks 1 of the annotated files, first gone.wav"),
        ({"first_downbeat_s": None}, "track 1 lacks 'first_downbeat_s'"),
        ({"bpm": 0}, "track 1: 0.0 is not a tempo"),
        ({"key": "purple"}, "track 1: 'purple' is not a key"),
        ({"beats_s": [2, 1]}, "its beats are not in order"),
        ({"vocals": [[1, 5], [4, 6]]}, "its vocals overlap"),
        ({"sections": [[1, 5]]}, "track 1: not enough values"),
    ],
)
def test_a_faulty_annotation_is_named(songs, scored, change, complaint):
    with pytest.raises(SystemExit, match=complaint):
        scored([songs[1][0] | change])


def test_a_part_that_the_annotations_do_not_allow_is_refused(scored):
    with pytest.raises(SystemExit, match="no track or pair has what voice needs"):
        scored([{"file": "0.wav", "key": "Am"}], "--parts", "voice")
