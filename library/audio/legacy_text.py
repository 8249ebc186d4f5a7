"""Tags and file names from before Unicode, which claim Latin-1 or nothing and hold anything."""

import re
from contextlib import suppress

# Western words have an accent here and there; other scripts read as Latin-1 are nothing else.
_NOT_WESTERN = re.compile(rb"[\xa8\xb8\xc0-\xff]{4}|[\x81-\xfe]{6}|(?:[\x81-\x83][\x40-\xfc]){3}")
_CYRILLIC = re.compile("[а-яё]{3}")
_KANA = re.compile("[ぁ-ヿ]")


def repaired(text: str) -> str:
    """Read again text that was taken for Latin-1, or that had bytes which were not UTF-8."""
    if text.isascii():
        return text
    escaped = any("\udc80" <= char <= "\udcff" for char in text)
    try:
        raw = text.encode("utf-8" if escaped else "latin-1", "surrogateescape")
    except UnicodeEncodeError:
        return text.encode(errors="replace").decode()  # true Unicode, but for stray surrogates
    with suppress(UnicodeDecodeError):
        return raw.decode()
    if _NOT_WESTERN.search(raw):
        for encoding, script in (("cp932", _KANA), ("cp1251", _CYRILLIC)):
            with suppress(UnicodeDecodeError):
                if script.search(guess := raw.decode(encoding)) and _is_plain(guess):
                    return guess
    return raw.decode("cp1252", "replace")


def _is_plain(text: str) -> bool:
    """Whether it could be a name: a wrong guess leaves symbols and capitals inside words."""
    odd = re.search("[а-я][А-Я]|[\ue000-\uf8ff\uff61-\uff9f]", text)
    return not odd and all(char.isalpha() or char.isascii() or char in _MARKS for char in text)


_MARKS = "«»№–—…’“”　、。・「」『』！？（）～"
