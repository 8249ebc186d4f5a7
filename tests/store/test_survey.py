from dataclasses import replace

import numpy as np

from library.store import survey
from library.store.library import Library
from library.store.records import FileRecord
from library.store.schema import files
from library.store.survey import Survey


def test_every_track_has_its_own_figures_among_copies_and_audio_with_no_file(
    analysis, tmp_path, monkeypatch
):
    monkeypatch.setattr(survey, "_SUMMARIES_AT_ONCE", 2)
    with Library() as library:
        for place, n in enumerate([5, 2, 9, 5, 7, 1, 2]):
            path = tmp_path / f"{place}.mp3"
            path.touch()
            grid = replace(analysis.grid, bpm=100.0 + n) if n > 1 else None
            row = replace(
                analysis, grid=grid, summary=analysis.summary + n, sound=analysis.sound + n
            )
            library.add([(FileRecord(path, "", str(n), f"artist {place}", "title"), row)])
        with library.database.writing() as connection:
            connection.execute(files.delete().where(files.c.fingerprint == "9"))
        found, tracks = Survey(library), library.tracks()
        assert found.ids.tolist() == [track.id for track in tracks] == [1, 2, 4, 5, 6, 7]
        assert found.artists.tolist() == [track.artist for track in tracks]
        np.testing.assert_array_equal(found.bpm, [105, 102, 105, 107, np.nan, 102])
        np.testing.assert_array_equal(found.summaries, library.summaries(tracks))
        np.testing.assert_array_equal(found.sounds, library.sounds(tracks))


def test_an_empty_library():
    with Library() as library:
        assert len(Survey(library)) == len(Survey(library).summaries) == 0
