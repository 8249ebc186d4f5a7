"""The lists of Apple Music, Serato, Mixxx, Windows Media Player and the streaming services."""

import os
from contextlib import suppress
from itertools import count

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from library.audio.fingerprint import fingerprint
from library.errors import FileError
from mixer.exchange import list_files
from mixer.exchange import mixxx as mixxx_reader
from mixer.exchange.playlists import is_playlist, read_playlist
from tests.exchange.making import apple, greek_spotify, mixxx, serato, spotify, table, wpl

WRITERS = [apple, wpl, serato, mixxx, spotify, greek_spotify]
reusing_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
NAMES = st.text("aZé&<'%#,; ф語🎵", max_size=8)


@pytest.fixture
def tracks(make_track):
    return [
        make_track("Björk/01 Vénus.mp3", "Björk", "Vénus"),
        make_track("EWF/100% #1.flac", "Earth, Wind & Fire", "September"),
        make_track("Кино/Группа крови.mp3", "Кино", "Группа крови"),
    ]


def paths(tracks):
    return [track.path for track in tracks]


@pytest.mark.parametrize("write", WRITERS)
def test_any_list_reads_back_in_its_order(read, make_track, write):
    folders = count()

    @settings(max_examples=20)
    @given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=4))
    def check(names):
        folder = next(folders)
        made = [
            make_track(f"{folder}/{title}{n}.mp3", f"A{artist}", f"T{title} {n}")
            for n, (artist, title) in enumerate(names)
        ]
        playlist = read(write(made), made[::-1])
        assert (playlist.paths, playlist.missing) == (paths(made), [])

    check()


@reusing_fixtures
@pytest.mark.parametrize("write", WRITERS)
@given(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=8), st.booleans())
def test_a_damaged_list_gives_an_error_or_only_real_files(read, tracks, write, at, cut, junk, even):
    data = write(tracks)
    at, cut = int(at * len(data)), len(junk) if even else cut
    with suppress(FileError):
        assert set(read(data[:at] + junk + data[at + cut :], tracks).paths) <= set(paths(tracks))


@pytest.mark.parametrize(
    ("write", "size"),
    [
        (apple, list_files.MAX_XML_BYTES),
        (wpl, list_files.MAX_XML_BYTES),
        (serato, list_files.MAX_XML_BYTES),
        (mixxx, list_files.MAX_DATABASE_BYTES),
        (spotify, list_files.MAX_LIST_BYTES),
    ],
)
def test_oversized_files_are_refused_unread(tmp_path, tracks, write, size):
    (tmp_path / "big").write_bytes(write(tracks * 9))
    os.truncate(tmp_path / "big", size + 1)
    with pytest.raises(FileError, match=f"is over {size // 2**20} MB"):
        read_playlist(tmp_path / "big")


def test_apples_own_lists_and_folders_are_no_playlists(read, tracks):
    assert read(apple(tracks, [])).paths == paths(tracks)
    folder = {"Name": "Gigs", "Folder": True, "Playlist Persistent ID": "F", "Playlist Items": [0]}
    inside = {"Name": "Friday", "Parent Persistent ID": "F", "Playlist Items": [2, 0, 7]}
    data = apple(tracks, [folder, inside])
    for name in (None, "Gigs/Friday"):
        playlist = read(data, name=name)
        assert playlist.paths == [tracks[2].path, tracks[0].path]
        assert "Track ID 107" in playlist.missing[0]
    assert read(data, name="music").paths == paths(tracks)[::-1]
    own_parent = inside | {"Playlist Persistent ID": "F", "Playlist Items": [1]}
    assert read(apple(tracks, [own_parent]), name="Friday").paths == [tracks[1].path]
    with pytest.raises(FileError, match="lists no tracks"):
        read(apple(tracks, fields={"Podcast": True}), collection=True)


def test_apples_doctype_may_declare_nothing(read, tracks):
    data = apple(tracks).replace(b'.dtd">', b'.dtd" [<!ENTITY a "aa">]>')
    with pytest.raises(FileError, match="DOCTYPE"):
        read(data)


def test_a_crate_on_an_external_drive_counts_from_that_drive(read, tracks, tmp_path):
    for field, name in ((b"ptrk", "Subcrates/Gigs%%Friday.crate"), (b"pfil", "database V2")):
        data = serato(tracks, tmp_path / "music", field)
        assert read(data, at=f"music/_Serato_/{name}").paths == paths(tracks)
        assert is_playlist(tmp_path / "music/_Serato_" / name)
    with pytest.raises(FileError, match="Serato crate that is cut short"):
        read(data[:-3])


def test_mixxx_has_playlists_and_crates_and_is_only_read(read, tracks, tmp_path, monkeypatch):
    data = mixxx(
        tracks,
        """INSERT INTO Playlists VALUES (3, 'Friday', 3, 0);
        INSERT INTO PlaylistTracks VALUES (NULL, 3, 1, 9), (NULL, 3, 2, 4), (NULL, 3, 3, 5);
        INSERT INTO crates VALUES (3, 'Warm'); INSERT INTO crate_tracks VALUES (3, 2);
        UPDATE library SET mixxx_deleted = 1 WHERE id = 3;""",
    )
    with pytest.raises(FileError, match=r"2 playlists.*\n  Friday\n  Crates/Warm\n  Collection"):
        read(data)
    assert read(data, name="Friday").paths == [tracks[1].path, tracks[0].path]
    assert read(data, name="warm").paths == [tracks[1].path]
    assert read(data, name="Auto DJ").paths == [tracks[0].path]
    assert read(data, name="collection", at="mixxx/mixxxdb.sqlite").paths == paths(tracks[:2])
    assert [path.read_bytes() for path in (tmp_path / "mixxx").iterdir()] == [data]
    with pytest.raises(FileError, match="not Mixxx's library"):
        read(mixxx(tracks, "DROP TABLE cues; CREATE VIEW cues AS SELECT 1"))
    monkeypatch.setattr(mixxx_reader, "MAX_ROWS", 6)
    with pytest.raises(FileError, match="over 6 rows"):
        read(data)


def test_the_lists_that_dj_programs_add_do_not_stand_for_the_collection(read, tracks):
    entries = "".join(
        f'<TRACK TrackID="{n}" Location="{t.path.as_uri()}"/>' for n, t in enumerate(tracks)
    )
    for name in ("Trial playlist - Cloud Library Sync", "CUE Analysis Playlist"):
        for held in ("", '<TRACK Key="1"/>'):
            node = f'<NODE Type="0"><NODE Type="1" Name="{name}">{held}</NODE></NODE>'
            text = f"<COLLECTION>{entries}</COLLECTION><PLAYLISTS>{node}</PLAYLISTS>"
            assert read(f"<DJ_PLAYLISTS>{text}</DJ_PLAYLISTS>").paths == paths(tracks)

    def nml(**lists):
        files = "".join(f'<ENTRY><LOCATION FILE="{t.path}"/></ENTRY>' for t in tracks)
        nodes = "".join(
            f'<NODE TYPE="PLAYLIST" NAME="{name}"><PLAYLIST>'
            + "".join(f'<ENTRY><PRIMARYKEY KEY="{tracks[n].path}"/></ENTRY>' for n in held)
            + "</PLAYLIST></NODE>"
            for name, held in lists.items()
        )
        nodes = f"<PLAYLISTS><NODE><SUBNODES>{nodes}</SUBNODES></NODE></PLAYLISTS>"
        return f"<NML><COLLECTION>{files}</COLLECTION>{nodes}</NML>"

    assert read(nml(_LOOPS=[], _RECORDINGS=[1])).paths == paths(tracks)
    assert read(nml(_LOOPS=[0], _RECORDINGS=[1]), name="_recordings").paths == [tracks[1].path]
    assert read(nml(_RECORDINGS=[1], Friday=[2])).paths == [tracks[2].path]
    assert read(nml(Preparation=[2, 1, 0])).paths == paths(tracks)[::-1]


def test_a_streaming_services_names_find_the_same_song_and_no_other(read, make_track):
    known = [
        make_track("1.mp3", "Daft Punk", "Get Lucky"),
        make_track("2.mp3", "Queen feat. David Bowie", "Under Pressure"),
        make_track("3.mp3", "Tyler, The Creator", "Who Dat Boy"),
    ]
    rows = [
        ("Get Lucky (feat. Pharrell Williams)", "Daft Punk;Pharrell Williams", 201_000),
        ("Under Pressure - Remastered 2011", "Queen, David Bowie", ""),
        ("Who Dat Boy", r"Tyler\, The Creator, A$AP Rocky", 200_000),
        ("Under Pressure - Live", "Queen", 200_000),
        ("Under Pressure", "Keane", 200_000),
        ("Get Lucky", "Daft Punk", 369_000),
    ]
    playlist = read(table(("Track Name", "Artist Name(s)", "Duration (ms)"), rows), known)
    assert (playlist.paths, len(playlist.missing)) == (paths(known), 3)
    assert "line 7: Daft Punk - Get Lucky is of another length" in playlist.missing[2]


def test_a_table_of_several_playlists_is_chosen_from(read, tracks):
    rows = [(t.title, t.artist, name) for t, name in zip(tracks, "ABA", strict=True)]
    data = table(("Track name", "Artist name", "Playlist name"), rows)
    assert read(data, tracks, name="A").paths == paths(tracks[::2])
    with pytest.raises(FileError, match="holds 2 playlists"):
        read(data, tracks)


@reusing_fixtures
@given(st.permutations(range(4)), st.sampled_from(",;\t"), st.booleans())
def test_the_library_shows_which_column_is_which(read, tracks, order, delimiter, headed):
    rows = [("Sıra", "Sanatçı", "Parça", "Albüm")] * headed + [("1", "Nobody", "Unknown", "X")]
    rows += [(str(n), t.artist, t.title, "September") for n, t in enumerate(tracks, 2)]
    playlist = read(table(None, [[row[n] for n in order] for row in rows], delimiter), tracks)
    (missing,) = playlist.missing
    assert (playlist.paths, "Nobody - Unknown was not found" in missing) == (paths(tracks), True)


def test_an_album_is_not_taken_for_its_title_track(read, tracks):
    rows = [("Vénus", title, "Björk") for title in ("Crying", "Vénus", "Aeroplane")]
    playlist = read(table(None, rows), tracks)
    assert (playlist.paths, len(playlist.missing)) == ([tracks[0].path], 2)


def test_a_table_needs_no_library_where_it_has_paths_or_a_known_header(read, tracks):
    assert read(table(("Sıra", "Yol"), enumerate(paths(tracks)))).paths == paths(tracks)
    (missing,) = read(table(("Titel", "Interpret"), [("Autobahn", "Kraftwerk")], ";")).missing
    assert "line 2: Kraftwerk - Autobahn was not found" in missing
    with pytest.raises(FileError, match="is a table, but no column"):
        read(greek_spotify(tracks), at="list.csv")


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp1251", ["Группа крови", "Ёлка"]),
        ("cp866", ["Группа крови", "Ёлка"]),
        ("cp1250", ["Łódź", "Příliš žluťoučký"]),
        ("cp932", ["表示ソング", "夜に駆ける"]),  # whose second bytes include a backslash
        ("gbk", ["月亮代表我的心", "朋友"]),
        ("cp1253", ["Ζορμπάς", "Αγάπη"]),
    ],
)
def test_a_code_page_is_told_by_the_files_that_exist(read, make_track, code_page, names):
    known = [make_track(f"m/{name}.mp3", "A", name) for name in names]
    text = "".join(f"m\\{name}.mp3\r\n" for name in (*names, f"{names[0]} 2"))
    playlist = read(text.encode(code_page), at="music/a.m3u")
    assert (playlist.paths, f"{names[0]} 2" in playlist.missing[0]) == (paths(known), True)
    assert read("".join(f"A - {n}\n" for n in names).encode(code_page), known).paths == paths(known)


def test_xml_base_applies_at_every_level(read, make_track, tmp_path):
    one, two = make_track("One/01 Track.mp3"), make_track("Two/01 Track.mp3")
    for base in ("../../music/x.html", f"{(tmp_path / 'music').as_uri()}/"):
        text = f"""<playlist xml:base="{base}"><trackList xml:base="One/">
            <track><location>01%20Track.mp3</location></track>
            <track xml:base="../Two/"><location>01%20Track.mp3</location></track>
            <track xml:base="http://localhost/"><location>01%20Track.mp3</location></track>
            <track><location>gone.mp3</location><location>{two.path.as_uri()}</location></track>
            </trackList></playlist>"""
        playlist = read(text)
        assert playlist.paths == [one.path, two.path, two.path]
        assert "web address" in playlist.missing[0]


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.asx", b'<ASX version="3"><ENTRY/></ASX>', "ASX"),
        ("iTunes Library.itl", b"hdfm\0\0\0\x90", "Apple's own library"),
        ("master.db", b"\x9a\0\x11\x07", "database"),
        ("a.xlsx", b"PK\3\4\0\0", "spreadsheet"),
        ("a.cue", b'FILE "a.flac" WAVE', "cue sheet"),
        ("a.m3u", b"<!DOCTYPE html><html>", "web page"),
        ("a.json", b'[{"title": "a"}]', "JSON"),
        ("a.wpl", b"<smil><body><seq><smartPlaylist/></seq></body></smil>", "auto playlist"),
        ("a.unheard-of", b"<songs><song/></songs>", "XML of a kind"),
    ],
)
def test_a_list_that_is_not_read_is_named_for_what_it_is(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    assert is_playlist(tmp_path / name)
    with pytest.raises(FileError, match=kind):
        read_playlist(tmp_path / name)


@pytest.mark.parametrize("write", WRITERS)
def test_a_list_is_never_called_damaged_audio(tmp_path, tracks, write):
    (tmp_path / "list").write_bytes(write(tracks))
    with pytest.raises(FileError, match="is not audio but"):
        fingerprint(tmp_path / "list")
