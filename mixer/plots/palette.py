"""Colours that every picture shares. They are mid-tones, so they read on light and on dark."""

_LABELS = (
    "#4e9be6", "#f0883e", "#4cb570", "#e0607e", "#a583e0",
    "#d4b02f", "#3fb8b8", "#c97fc0", "#93ad46", "#c08a62",
)  # fmt: skip
UNLABELLED = "#8a8f98"
MIX_IN, MIX_OUT = "#2fa95a", "#e5534b"
HEAT = ((0, 0, 4), (81, 18, 124), (183, 55, 121), (252, 137, 97), (252, 253, 191))  # as magma


def label_colour(label: str) -> str:
    """Sections that share a label share a colour."""
    if not label[:1].isupper():
        return UNLABELLED
    return _LABELS[(ord(label[0]) - ord("A")) % len(_LABELS)]
