"""Windows' paths, by their spelling alone: nothing here has run on Windows."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from library import paths


@pytest.mark.parametrize(
    ("text", "host"),
    [
        (r"\\NAS\music\a.mp3", "nas"),
        ("//nas/music/a.mp3", "nas"),
        (r"\\?\UNC\nas\music\a.mp3", "nas"),
        (r"\??\unc\nas\music\a.mp3", "nas"),
        (r"\\nas@SSL@443\music\a.mp3", "nas@ssl@443"),
        (r"\\?\GLOBALROOT\Device\Mup\nas\music\a.mp3", "?"),
        (r"\\?\C:\music\a.mp3", None),
        (r"C:\music\a.mp3", None),
        (r"\music\a.mp3", None),
    ],
)
def test_the_host_of_a_windows_path(text, host):
    assert paths.host_of(PureWindowsPath(text)) == host


def test_elsewhere_only_the_automounter_leads_to_a_host():
    texts = "//nas/a.mp3", "/network/a.mp3", "/net/nas/a.mp3", "/a/../net/nas/b", "/net/nas/../.."
    assert [paths.host_of(PurePosixPath(text)) for text in texts] == [None, None, *["nas"] * 3]


def test_a_share_is_spelled_with_its_drive_letter(monkeypatch):
    drives = {"Y:": r"\\nas\home\al", "Z:": r"\\nas\music"}
    monkeypatch.setattr(paths, "mapped_drives", lambda: drives)
    for text, expected in (
        (r"\\NAS\Music\House\a.mp3", r"Z:\House\a.mp3"),
        (r"\\nas\music", "Z:\\"),
        (r"\\nas\home\al\a.mp3", r"Y:\a.mp3"),
        (r"\\nas\music2\a.mp3", r"\\nas\music2\a.mp3"),
        (r"C:\a.mp3", r"C:\a.mp3"),
    ):
        assert str(paths.on_mapped_drive(PureWindowsPath(text))) == expected


def test_a_url_keeps_a_share_in_its_path(tmp_path):
    share, local = PureWindowsPath(r"\\nas\music\a b.mp3"), PureWindowsPath(r"C:\é#.mp3")
    assert paths.file_url(share, "localhost") == "file://localhost//nas/music/a%20b.mp3"
    assert paths.file_url(local, "localhost") == "file://localhost/C:/%C3%A9%23.mp3"
    with closing(sqlite3.connect(paths.file_url(tmp_path / "a #%.db"), uri=True)) as connection:
        connection.execute("CREATE TABLE t (a)")
    assert (tmp_path / "a #%.db").exists()
