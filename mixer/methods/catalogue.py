"""The methods' names. This imports nothing heavy, so that `--help` and completion can read it."""

from library.errors import MixerError

PAPERS = {
    "foote": "Foote & Cooper",
    "jensen": "Jensen",
    "dannenberg": "Dannenberg & Hu",
    "parry": "Parry & Essa",
    "bourke": "Bourke, Coppola & Dorsky",
}

# A method is the function of its own name in its paper's module.
METHODS = {
    "similarity-stft": "foote",
    "similarity-mfcc": "foote",
    "similarity-midi": "foote",
    "beat-spectrum": "foote",
    "beat-spectrogram": "foote",
    "rhythm-grouping": "jensen",
    "repeats-melody": "dannenberg",
    "repeats-chroma": "dannenberg",
    "repeats-chords": "dannenberg",
    "passage": "dannenberg",
    "elaboration": "parry",
    "songs": "parry",
    "tempo": "bourke",
    "spectrogram": "bourke",
    "low-pass": "bourke",
}
MIDI_METHOD = "similarity-midi"
MIDI_SUFFIXES = (".mid", ".midi")


def check_method(name: str) -> None:
    if name not in METHODS:
        from difflib import get_close_matches

        choices = get_close_matches(name, METHODS, n=4, cutoff=0.5) or METHODS
        raise MixerError(f"there is no method {name!r}; try {', '.join(choices)}")
