from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from library.errors import MixerError
from library.store.query import FIELD_NAMES


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("", {1, 2, 3, 4, 5}),
        ("BEYONCE deja", {1, 2}),
        ("be\u0301yonce\u0301", {1, 2}),
        ("royksopp don’t", {3}),
        ("don't", {3}),
        ("three", {3}),
        ("re:member", {4}),
        ("%", {5}),
        ("_", set()),
        ('"vu (dub)"', {2}),
        ("bpm:120..128 key:8A", {1}),
        ("bpm:128", {2}),
        ("bpm:128.6", {3}),
        ("bpm:128..", {3, 5}),
        ("bpm:..120,174", {1, 5}),
        ("bpm:none", {4}),
        ("^bpm:120..130", {4, 5}),
        ("key:Am,9a", {1, 2}),
        ("key:'C major'", {3}),
        ("length:3:00..6:00", {1, 3, 4}),
        ("genre:house -title:dub", {1}),
        ("-genre:house", {3, 4, 5}),
        ("genre:strasse", {5}),
        ('Artist:"olafur arn"', {4}),
        ("folder:house", {1, 2}),
        ("id:2..3", {2, 3}),
        ("loudness:-60..0 metre:4", {1, 2, 3, 5}),
    ],
)
def test_queries(library, query, ids):
    assert library.ids(query) == {track.id for track in library.tracks(query)} == ids


def test_a_folder_holds_only_what_is_under_it(library, tmp_path):
    assert library.ids(f'folder:"{tmp_path / "house"}"') == {1, 2}


@pytest.mark.parametrize("query", ["bpm:fast", "bpm:120-128", "key:13A", "length:nan", "a " * 2000])
def test_a_bad_query_is_a_plain_error(library, query):
    with pytest.raises(MixerError):
        library.tracks(query)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.sampled_from(["", *(f"{n}:" for n in FIELD_NAMES)]), st.text("0.9,:-^\"' é\0\udcff~/%\\"))
def test_no_text_gives_more_than_a_plain_error(library, field, text):
    with suppress(MixerError):
        assert library.ids(field + text) <= {1, 2, 3, 4, 5}
    with suppress(MixerError):
        assert library.find(text) in library.tracks()


def test_a_track_by_path_id_or_words(library, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in (tmp_path / "house" / "two.mp3", "house/../house/two.mp3", 2, "DUB beyonce"):
        assert library.find(text).id == 2
    assert library.find("1999").id == 5
    assert library.find("beyonce - deja vu").id == 1


def test_several_matches_are_listed(library):
    with pytest.raises(MixerError, match=r"2 tracks match.*\n  1 .*one.mp3.*\n  2 .*two.mp3"):
        library.find("deja")


def test_no_match_suggests_the_nearest(library, tmp_path):
    with pytest.raises(MixerError, match=r"the nearest:\n  3  Røyksopp"):
        library.find("roiksop")
    (tmp_path / "new.mp3").touch()
    with pytest.raises(MixerError, match="mixer index"):
        library.find(tmp_path / "new.mp3")
