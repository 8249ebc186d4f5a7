import csv
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pyrekordbox.rbxml import RekordboxXml
from typer.testing import CliRunner

from library.errors import FileError
from library.indexing.indexer import index
from library.store.library import Library
from mixer.cli.app import app
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from mixer.exchange.cue_import import in_and_out_s
from mixer.exchange.entries import Cue
from mixer.exchange.export import export_plan, export_tracks
from mixer.exchange.playlists import read_playlist
from mixer.planning.planner import Planner
from mixer.plans.plan_file import save_plan
from tests.exchange.making import apple, mixxx

MP3_OFFSET_S = 2257 / 44100


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exchange")
    for name, file in (("house", "a é&#%.mp3"), ("breaks", "b.wav")):
        synthesise(load_score(name).shortened(4), lead_in_s=0.2).write(folder / file)
    with Library(folder / "library.db") as library:
        index(library, folder, workers=1)
    return folder / "library.db"


@pytest.fixture
def library(indexed, tmp_path):
    with Library(shutil.copy(indexed, tmp_path / "library.db")) as library:
        yield library


@pytest.fixture
def tracks(library):
    return [library.find("Harbour"), library.find("Copper")]


@pytest.fixture
def plan(library, tracks):
    return Planner(library).plan(tracks)


@pytest.fixture
def mixer(library):
    def run(*arguments):
        words = [*map(str, arguments), "--db", str(library.path)]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return run


def test_an_independent_reader_finds_grids_keys_cues_and_the_set(
    mixer, library, tracks, plan, tmp_path
):
    save_plan(plan, tmp_path / "set.json")
    mixer("export", tmp_path / "set.json", "-o", tmp_path / "Friday.xml")
    xml = RekordboxXml(tmp_path / "Friday.xml")
    first, second = (xml.get_track(TrackID=key) for key in xml.get_playlist("Friday").get_tracks())
    grid, way = library.analysis(tracks[0]).grid, plan.transitions[0]
    assert (first.Name, first.Artist, first.Tonality) == ("Harbour Lights", "mixer demo", "Am")
    assert Path(tracks[0].path.anchor, first.Location) == tracks[0].path
    (tempo,) = first.tempos
    assert (tempo.Bpm, tempo.Metro, tempo.Battito) == (122, "4/4", grid.positions[0] + 1)
    assert tempo.Inizio == pytest.approx(grid.beats_s[0] + MP3_OFFSET_S, abs=0.001)
    assert [(mark.Name, mark.Start) for mark in (*first.marks, *second.marks)] == [
        ("Mix out", pytest.approx(way.out_start_s + MP3_OFFSET_S, abs=0.001)),
        ("Mix in", pytest.approx(way.in_start_s, abs=0.001)),
    ]


def test_the_librarys_grids_come_back_from_rekordbox_unmoved(mixer, library, tracks, tmp_path):
    before = library.analysis(tracks[0])
    mixer("export", "-o", tmp_path / "all.xml", "--query", "harbour")
    (exported,) = RekordboxXml(tmp_path / "all.xml").get_tracks()
    assert len(exported.marks) == len(before.structure.mix_in_bars + before.structure.mix_out_bars)
    mixer("import", tmp_path / "all.xml")
    assert not library.analysis(tracks[0]).grid.corrected
    mixer("import", tmp_path / "all.xml", "--grids")
    after = library.analysis(tracks[0]).grid
    assert after.corrected
    assert np.abs(before.grid.downbeats_s[:, None] - after.downbeats_s).min(axis=1).max() < 0.002


def traktor(path, *, bpm=61, seconds=""):
    folder = "".join(f"/:{part}" for part in path.parent.parts[1:])
    return f"""<NML><COLLECTION><ENTRY>
        <LOCATION VOLUME="{path.drive}" DIR="{folder}/:" FILE="{path.name.replace("&", "&amp;")}"/>
        <INFO PLAYTIME="{seconds}"/><TEMPO BPM="{bpm}"/>
        <CUE_V2 TYPE="0" START="9"/><CUE_V2 TYPE="4" START="751.2"/>
        </ENTRY><ENTRY><LOCATION DIR="/:x/:" FILE="gone.mp3"/></ENTRY></COLLECTION></NML>"""


def test_traktors_grid_is_taken_but_replaces_no_correction_unasked(
    mixer, library, tracks, tmp_path
):
    nml = tmp_path / "collection.nml"

    def take(*options, **fields):
        nml.write_text(traktor(tracks[0].path, **fields), encoding="utf-8")
        return mixer("import", nml, "--grids", *options).stderr, library.analysis(tracks[0]).grid

    said, grid = take(seconds=300)
    assert "another copy" in said and "gone.mp3 was not found" in said and not grid.corrected
    _, grid = take()
    assert (grid.bpm, grid.downbeats_s[0]) == pytest.approx((61, 0.7), abs=0.001)
    said, grid = take(bpm=122)
    assert "--force" in said and grid.bpm == 61
    assert take("--force", bpm=122)[1].bpm == 122


@pytest.mark.parametrize("suffix", [".m3u8", ".csv", ".xml", ".txt"])
def test_a_written_set_reads_back(library, tracks, plan, tmp_path, suffix):
    export_plan(library, plan, tmp_path / f"set{suffix}")
    assert read_playlist(tmp_path / f"set{suffix}", tracks).paths == [t.path for t in tracks]


def test_a_cue_sheet_names_the_mix_beside_it(library, plan, tmp_path):
    (tmp_path / "set.mp3").touch()
    export_plan(library, plan, tmp_path / "set.cue")
    assert 'FILE "set.mp3" MP3' in (tmp_path / "set.cue").read_text()


def test_text_stays_text(library, tracks, tmp_path):
    odd = replace(tracks[0], artist='=SUM(1,"2")', title="<b>&\x01\n/x.mp3\uffff", album=" @a")
    for suffix in (".csv", ".xml", ".m3u8"):
        export_tracks(library, [odd], tmp_path / f"odd{suffix}")
    with (tmp_path / "odd.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["artist"], row["album"], row["bpm"]) == ('\'=SUM(1,"2")', "' @a", "122.0")
    assert RekordboxXml(tmp_path / "odd.xml").get_track(0).Name == "<b>&\ufffd /x.mp3\ufffd"
    playlist = read_playlist(tmp_path / "odd.m3u8")
    assert (playlist.paths, playlist.missing) == ([odd.path], [])


@pytest.mark.skipif(sys.platform != "linux", reason="needs any bytes in a file name")
@pytest.mark.parametrize("suffix", [".m3u8", ".csv", ".xml"])
def test_any_file_name_survives(library, tracks, tmp_path, suffix):
    path = Path(shutil.copy(tracks[1].path, tmp_path / 'new\nline \udce9 "q" \\.wav'))
    export_tracks(library, [replace(tracks[1], path=path)], tmp_path / f"set{suffix}")
    assert read_playlist(tmp_path / f"set{suffix}").paths == [path]


def test_files_that_rekordbox_will_lack_are_warned_of(library, tracks, tmp_path):
    gone = replace(tracks[0], path=tmp_path / "gone.opus")
    unread, unplayable = export_tracks(library, [gone], tmp_path / "set.xml")
    assert "gone.opus" in unread and "cannot play 1 of the files (.opus)" in unplayable


@pytest.mark.parametrize(
    ("name", "reason"),
    [("a.cue", "name a plan"), ("a.doc", "no known format"), ("a.csv", "exists")],
)
def test_an_export_that_cannot_be_made_is_refused(library, tracks, tmp_path, name, reason):
    (tmp_path / name).write_text("mine")
    with pytest.raises(FileError, match=reason):
        export_tracks(library, tracks, tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"


def test_hot_cues_are_written_on_request(library, tracks, tmp_path):
    export_tracks(library, tracks[:1], tmp_path / "a.xml", hot_cues=True)
    marks = RekordboxXml(tmp_path / "a.xml").get_track(0).marks
    memory = [(mark.Name, mark.Start) for mark in marks if mark.Num == -1]
    pads = {mark.Num: (mark.Name, mark.Start) for mark in marks if mark.Num >= 0}
    assert (pads[0][0], pads[4][0], max(pads) < 8) == ("Mix in", "Mix out", True)
    assert set(pads.values()) <= set(memory) and len(pads) + len(memory) == len(marks)


@pytest.mark.parametrize(
    ("cues", "expected"),
    [
        ([Cue(5), Cue(10, "in"), Cue(70, "out"), Cue(85, None, "Out")], (10, 70)),
        ([Cue(5), Cue(40, None, "MIX IN"), Cue(50, None, "mix-out"), Cue(85)], (40, 50)),
        ([Cue(20, None, "n.n."), Cue(8, None, "Cue 2"), Cue(45), Cue(65), Cue(80)], (8, 80)),
        ([Cue(10, None, "Drop"), Cue(45), Cue(80, None, "Outro"), Cue(500)], (None, None)),
        ([Cue(float("nan"), "in"), Cue(80)], (None, 80)),
    ],
)
def test_which_cues_become_in_and_out_points(cues, expected):
    assert in_and_out_s(cues, 90) == expected


def test_cues_are_taken_from_each_program_and_replace_no_point_unasked(
    mixer, library, tracks, tmp_path
):
    track, file = tracks[0], tmp_path / "theirs"
    beats_s = library.analysis(track).grid.beats_s
    in_s, out_s = float(beats_s[4]), float(beats_s[-8] + 0.2)
    theirs = in_s + MP3_OFFSET_S + 0.03, out_s + MP3_OFFSET_S

    def take(data, *options):
        file.write_bytes(data if isinstance(data, bytes) else data.encode())
        said = mixer("import", file, "--cues", *options).stderr
        return said, (library.find(track.id).in_s, library.find(track.id).out_s)

    marks = "".join(f'<POSITION_MARK Type="0" Start="{at_s}" Num="-1"/>' for at_s in theirs)
    entry = f'<TRACK Location="{track.path.as_uri()}">{marks}<POSITION_MARK Type="4" Start="0"/>'
    fades = "".join(
        f'<CUE_V2 TYPE="{n}" START="{1000 * at_s}"/>' for n, at_s in enumerate(theirs, 1)
    )
    automatic = "INSERT INTO cues VALUES (1, 8, 900, 9e5, ''), (1, 2, 900, 0, '')"
    for data in (
        f"<DJ_PLAYLISTS><COLLECTION>{entry}</TRACK></COLLECTION></DJ_PLAYLISTS>",
        traktor(track.path).replace("<CUE_V2", f"{fades}<CUE_V2", 1),
        mixxx(
            [track], f"{automatic}, (1, 6, {in_s * 88200}, 0, ''), (1, 7, -1, {out_s * 88200}, '')"
        ),
        apple([track], fields={"Start Time": round(1000 * in_s), "Stop Time": round(1000 * out_s)}),
    ):
        library.override(track, in_s=None, out_s=None)
        assert take(data)[1] == pytest.approx((in_s, out_s), abs=0.001)
    library.override(track, in_s=1, out_s=None)
    said, points = take(data)
    assert "--force" in said and points == (1, None)
    assert take(data, "--force")[1] == pytest.approx((in_s, out_s), abs=0.001)
    untouched = mixxx([track], f"{automatic}, (1, 6, 900, 0, ''), (1, 7, -1, 900900, '')")
    assert "Cues taken from Mixxx: 0" in take(untouched, "--force")[0]
