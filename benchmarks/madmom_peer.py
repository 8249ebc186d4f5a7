"""madmom's beats and bar lines for the files that are named. Runs in the peers' environment."""

import sys

if __name__ == "__main__":
    from madmom.features.downbeats import DBNDownBeatTrackingProcessor, RNNDownBeatProcessor

    graph = RNNDownBeatProcessor()
    tracker = DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=100)
    for path in sys.argv[1:]:
        print(path, len(tracker(graph(path))))
