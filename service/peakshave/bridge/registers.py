"""Numbers to and from 16-bit Modbus registers. Within a register the high byte comes first."""

import struct
from collections.abc import Sequence
from typing import Literal

NumberType = Literal["int16", "uint16", "int32", "uint32", "float32"]
WordOrder = Literal["high-first", "low-first"]

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
RANGES: dict[NumberType, tuple[float, float]] = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (0, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
    "float32": (-3.4e38, 3.4e38),
}
# What meters give in place of a measurement that they lack. Some say why, in the last three bits.
NO_VALUE: dict[NumberType, tuple[int, ...]] = {
    "int16": (-0x8000, 0x7FFF),
    "uint16": (0xFFFF, 0x8000),
    "int32": (-0x8000_0000, *range(0x7FFF_FFF8, 0x8000_0000)),
    "uint32": (0x8000_0000, *range(0xFFFF_FFF8, 0x1_0000_0000)),
    "float32": (),
}


def width(kind: NumberType) -> int:
    """How many registers the type takes."""
    return struct.calcsize(_FORMATS[kind]) // 2


def decode(words: Sequence[int], kind: NumberType, order: WordOrder | None) -> float:
    ordered = reversed(words) if order == "low-first" else words
    return float(struct.unpack(_FORMATS[kind], struct.pack(f">{len(words)}H", *ordered))[0])


def encode(value: float, kind: NumberType, order: WordOrder | None) -> list[int]:
    """For an integer type the value is rounded. It must lie in the type's range."""
    packed = struct.pack(_FORMATS[kind], value if kind == "float32" else round(value))
    words = list(struct.unpack(f">{width(kind)}H", packed))
    return words[::-1] if order == "low-first" else words


def in_hex(words: Sequence[int]) -> str:
    return " ".join(f"0x{word:04X}" for word in words)
