"""Which key a recording is in."""

import numpy as np

from library.analysis.features import Features
from library.harmony.key import Key

_MAJOR = np.array([5, 0, 2, 0, 3, 2, 0, 4, 0, 2, 0, 1.5])
_MINOR = np.array([5, 0, 2, 3, 0, 2, 0, 4, 1.5, 0, 2, 0.5])


def find_key(features: Features, *, hint: Key | None = None) -> Key | None:
    if features.tuning_cents is None:
        return None
    chroma = features.chroma.sum(axis=0)
    keys = [Key(tonic, minor) for minor in (False, True) for tonic in range(12)]
    fits = [
        np.corrcoef(chroma, np.roll(_MINOR if k.minor else _MAJOR, k.tonic))[0, 1] for k in keys
    ]
    return keys[int(np.argmax(fits))]
