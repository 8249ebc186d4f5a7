"""The floor under any analyser: decode the named files, and do nothing with the samples."""

import sys

import av

from library.audio.container import ANY_TAGS

if __name__ == "__main__":
    for path in sys.argv[1:]:
        with av.open(path, **ANY_TAGS) as container:
            for _ in container.decode(audio=0):
                pass
