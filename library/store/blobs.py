"""Dataclasses of arrays as compact bytes: a JSON header, then the arrays that it points to.

The dataclass's own annotations drive the reading, so a blob can hold data but never code, and a
field can be added without a migration. A field that an old blob lacks takes its default, or else
an empty value; one that the class has dropped is ignored.

Vectors are kept exactly. Matrices are what takes the space: floats from 0 to 1 are kept in 8 bits
and other floats in 16, and both come back as float32.
"""

import json
import math
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")
Reader = Callable[[Any, memoryview], Any]
_UNIT = "unit"
_HALF = "<f2"


def to_blob(value: object) -> bytes:
    arrays = bytearray()

    def plain(part: Any) -> object:
        if isinstance(part, np.ndarray):
            kind, data = _packed(part)
            arrays.extend(data.tobytes())
            return [kind, len(arrays) - data.nbytes, *part.shape]
        if isinstance(part, np.generic):
            return part.item()
        return {field.name: getattr(part, field.name) for field in fields(part)}

    header = json.dumps(value, default=plain, separators=(",", ":")).encode()
    return len(header).to_bytes(4, "little") + header + arrays


def from_blob(kind: type[T], blob: bytes) -> T:
    end = 4 + int.from_bytes(blob[:4], "little")
    return _reader(kind)(json.loads(blob[4:end]), memoryview(blob)[end:])  # type: ignore[arg-type]


def _packed(array: np.ndarray) -> tuple[str, np.ndarray]:
    if array.ndim > 1 and array.dtype.kind == "f" and array.size:
        low, high = array.min(), array.max()
        if low >= 0 and 0.25 < high <= 1:  # smaller values would be lost in steps of 1/255
            return _UNIT, np.rint(array * 255).astype(np.uint8)
        if max(-low, high) < np.finfo(_HALF).max:
            return _HALF, array.astype(_HALF)
    return array.dtype.str, array


def _read_array(entry: list | None, arrays: memoryview) -> np.ndarray:
    if entry is None:
        return np.empty(0, np.float32)
    kind, offset, *shape = entry
    array = np.frombuffer(arrays, "u1" if kind == _UNIT else kind, math.prod(shape), offset)
    values = array.astype(np.float32) if kind in (_UNIT, _HALF) else array.copy()
    if kind == _UNIT:
        values /= 255
    return values if len(shape) == 1 else values.reshape(shape)


@cache
def _reader(kind: Any) -> Reader:
    """Every reader turns None into the empty value of its type."""
    origin, arguments = get_origin(kind), get_args(kind)
    if np.ndarray in (kind, origin):
        return _read_array
    if is_dataclass(kind):
        return _dataclass_reader(kind)
    if origin is UnionType:
        (read,) = (_reader(argument) for argument in arguments if argument is not NoneType)
        return lambda entry, arrays: None if entry is None else read(entry, arrays)
    if origin is dict:
        read = _reader(arguments[1])
        return lambda entry, arrays: {key: read(entry[key], arrays) for key in entry or ()}
    if origin in (tuple, list):
        (read,) = {_reader(argument) for argument in arguments if argument is not ...}
        return lambda entry, arrays: origin([read(item, arrays) for item in entry or ()])
    return lambda entry, _: kind() if entry is None else entry


def _dataclass_reader(kind: Any) -> Reader:
    hints = get_type_hints(kind)
    parts = [
        (part.name, _reader(hints[part.name]), part.default is part.default_factory is MISSING)
        for part in fields(kind)
    ]

    def read(entry: dict | None, arrays: memoryview) -> object:
        stored, values = entry or {}, {}
        for name, read_part, required in parts:
            if required or name in stored:
                values[name] = read_part(stored.get(name), arrays)
        return kind(**values)

    return read
