"""XSPF, which VLC and other players save."""

from xml.etree.ElementTree import Element

from mixer.exchange.entries import Entry, Listing, entry_name, length_s


def read_xspf(root: Element) -> Listing:
    return Listing(
        [
            Entry(
                f"track {n}",
                _location(track),
                entry_name(track.findtext("creator"), track.findtext("title")),
                length_s(track.findtext("duration"), unit_s=0.001),
            )
            for n, track in enumerate(root.iterfind("trackList/track"), 1)
        ]
    )


def _location(track: Element) -> str:
    """A track may give several places for one recording: a local one comes before the web."""
    places = [(element.text or "").strip() for element in track.iterfind("location")]
    return min(places, key=lambda place: place.lower().startswith("http"), default="")
