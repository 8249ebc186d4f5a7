"""Writing a figure to a file."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from library.errors import FileError
from mixer.output import check_output, whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")


def check_plot(path: Path, *, force: bool = False, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that a figure cannot go to."""
    if path.suffix.lower() not in FORMATS:
        raise FileError(path, "is no picture format; end the name in .png, .svg or .pdf")
    check_output(path, force=force, inputs=inputs)


def save_figure(
    figure: "Figure", path: Path, *, force: bool = False, inputs: Iterable[Path] = ()
) -> None:
    check_plot(path, force=force)
    with whole_file(path, force=force, inputs=inputs) as scratch, warnings.catch_warnings():
        # A title in a script that the font lacks is drawn as boxes, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(scratch, format=path.suffix.lower()[1:])
