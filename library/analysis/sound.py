"""How a track sounds, as a point that lies close to those of tracks that sound alike."""

from collections.abc import Sequence

import numpy as np

SOUND_SIZE = 48


def stored_sounds(blobs: Sequence[bytes | None]) -> np.ndarray:
    """(tracks, SOUND_SIZE) float32 from float16 bytes. What is missing or outdated is zero."""
    unknown = bytes(2 * SOUND_SIZE)
    data = b"".join(blob if blob and len(blob) == len(unknown) else unknown for blob in blobs)
    return np.frombuffer(data, "<f2").reshape(-1, SOUND_SIZE).astype(np.float32)
