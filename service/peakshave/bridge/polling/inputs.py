"""From a device's registers to an input's value."""

from collections.abc import Sequence
from math import isnan

from peakshave.bridge import registers
from peakshave.bridge.config.devices import PolledInput
from peakshave.bridge.point_store import Received


def interpret(source: PolledInput, words: Sequence[int]) -> Received:
    """The scaled value, with a fault if the device marks it as missing or it is out of range."""
    raw = registers.in_hex(words)
    if source.type is None:
        return Received(float(words[0] >> (source.bit or 0) & 1), raw)
    number = registers.decode(words, source.type, source.word_order)
    value = number * source.scale
    if has_no_value(source, words):
        return Received(value, raw, f"{raw} is the device's mark for no value")
    if source.min is not None and value < source.min:
        return Received(value, raw, f"{value:g} is below min, {source.min:g}")
    if source.max is not None and value > source.max:
        return Received(value, raw, f"{value:g} is above max, {source.max:g}")
    return Received(value, raw)


def has_no_value(source: PolledInput, words: Sequence[int]) -> bool:
    if source.type is None:
        return False
    number = registers.decode(words, source.type, source.word_order)
    return isnan(number) or number in registers.NO_VALUE[source.type] or _is_listed(source, words)


def _is_listed(source: PolledInput, words: Sequence[int]) -> bool:
    """Whether `no_value` has it, as a number or as the bit pattern that a manual prints."""
    kind = source.type or "uint16"
    order = source.word_order
    lowest, highest = registers.RANGES[kind]
    pattern = registers.decode(words, "uint32" if len(words) == 2 else "uint16", order)
    return any(
        mark == pattern
        or (lowest <= mark <= highest and registers.encode(mark, kind, order) == list(words))
        for mark in source.no_value
    )
