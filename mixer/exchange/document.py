"""From a file's bytes to text or to an XML tree, however it was saved."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from library.errors import FileError

MAX_LIST_BYTES = 16 * 2**20
MAX_XML_BYTES = 200 * 2**20  # a DJ program's whole collection takes 1 to 3 KB a track
_MAX_FOLDER_DEPTH = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins as UTF-16's does, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def read_text(path: Path) -> str:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "is not an ordinary file")
        with path.open("rb") as file:
            head = file.read(1024)
            limit = MAX_XML_BYTES if is_xml(decode(head)) else MAX_LIST_BYTES
            if status.st_size > limit:
                raise FileError(path, f"is over {limit // 2**20} MB; export a smaller playlist")
            text = decode(head + file.read(limit)).rstrip("\0\x1a")
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error
    if "\0" in text:
        raise FileError(path, "is not a playlist: it holds no plain text")
    return text


def decode(data: bytes) -> str:
    return _decode(data).replace("\ufeff", "")  # lists joined end to end have marks inside


def _decode(data: bytes) -> str:
    if wide := _wide_encoding(data):
        return data.decode(wide, "replace")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    if declared := _DECLARED.match(data):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode())
    return "".join(_decode_line(line) for line in data.splitlines(keepends=True))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:1024:2].count(0), data[1:1024:2].count(0)
    if max(even, odd) > len(data[:1024]) / 8 + 2 * min(even, odd):  # UTF-16 without its mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_line(line: bytes) -> str:
    """Line by line, since one program may have added to what another wrote."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", "surrogateescape")


def is_xml(text: str) -> bool:
    return re.match(r"\s*<([?!]|[\w:]+(\s+[\w:]+=|>\s*<|/>))", text) is not None


def parse_xml(path: Path, text: str) -> Element:
    """The tree, with namespaces dropped from its tags."""
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise FileError(path, "has a DOCTYPE, which is never followed; remove it") from None
    except (ParseError, UnicodeError) as error:
        raise FileError(path, f"is not well-formed XML ({error}); export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def walk_nodes(
    path: Path, top: Element, children: str, name: str, folders: tuple[str, ...] = ()
) -> Iterator[tuple[str, Element]]:
    """Every node below `top` in a tree of playlists, each called "Folder/Name"."""
    if len(folders) > _MAX_FOLDER_DEPTH:
        raise FileError(path, f"nests folders over {_MAX_FOLDER_DEPTH} deep; export it again")
    for node in top.iterfind(children):
        names = (*folders, node.get(name, ""))
        yield "/".join(names), node
        yield from walk_nodes(path, node, children, name, names)
