"""The demo's tracks, as files."""

from pathlib import Path

from library.errors import FileError
from mixer.demo.score import load_score
from mixer.demo.synthesiser import synthesise
from mixer.output import whole_file

DANCE_SCORES = ("disco", "house", "breaks", "techno", "garage")  # near enough in tempo to blend


def write_tracks(folder: Path) -> list[Path]:
    """A file that is there already is used as it is: it may be music."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(folder, f"cannot be made: {error.strerror}; choose another") from error
    paths = []
    for score in map(load_score, DANCE_SCORES):
        paths.append(folder / f"{score.title}.flac")
        if not paths[-1].exists():
            with whole_file(paths[-1]) as scratch:
                synthesise(score).write(scratch)
    return paths
