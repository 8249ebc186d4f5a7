"""Whether the tracks that `mixer similar` lists are of the same genre."""

from benchmarks.scoring.trial import Scores, Trial

_NEAREST = 4


def score_neighbours(trial: Trial) -> Scores:
    """The share of each track's nearest that have its genre, by two measures and by chance."""
    songs = [song for song in trial.having("genre") if song.track]
    tracks = [song.track for song in songs]
    genres = {song.track.id: song.truth.genre for song in songs}
    nearest, each = min(_NEAREST, len(songs) - 1), {}
    for song in songs if nearest > 0 else ():
        found, genre = trial.planner.similar(song.track, among=tracks), song.truth.genre
        lists = {"sounds_like": found.sounds_like, "alike": found.alike}
        each[song.name] = {
            name: sum(genres[other.track.id] == genre for other in others[:nearest]) / nearest
            for name, others in lists.items()
        } | {"chance": (list(genres.values()).count(genre) - 1) / (len(songs) - 1)}
    return Scores(each)
