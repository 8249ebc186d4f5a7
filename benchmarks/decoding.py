"""The floor under any analyser: decode the named files, and do nothing with the samples."""

import sys

import av

if __name__ == "__main__":
    for path in sys.argv[1:]:
        with av.open(path, metadata_errors="replace") as container:
            for _ in container.decode(audio=0):
                pass
