"""From a file's name to its text or its XML tree, within limits."""

import re
import stat
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from library.errors import FileError
from mixer.text_files import decode_text

MAX_LIST_BYTES = 16 * 2**20
MAX_XML_BYTES = 200 * 2**20  # a DJ program's whole collection takes 1 to 3 KB a track
_MAX_FOLDER_DEPTH = 100


def read_text(path: Path) -> str:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "is not an ordinary file")
        with path.open("rb") as file:
            head = file.read(1024)
            limit = MAX_XML_BYTES if is_xml(decode_text(head)) else MAX_LIST_BYTES
            if status.st_size > limit:
                raise FileError(path, f"is over {limit // 2**20} MB; export a smaller playlist")
            text = decode_text(head + file.read(limit)).rstrip("\0\x1a")
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from error
    if "\0" in text:
        raise FileError(path, "is not a playlist: it holds no plain text")
    return text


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
