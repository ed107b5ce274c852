"""Reads each polled point once, and looks for the reading that was probably meant."""

from collections.abc import Iterator, Mapping
from contextlib import closing, suppress

from peakshave.bridge import registers
from peakshave.bridge.check.findings import Finding, judge, mistake_in
from peakshave.bridge.config.devices import Device, PolledInput, PolledOutput
from peakshave.bridge.polling.inputs import has_no_value, interpret
from peakshave.bridge.polling.line import DeviceLostError, DeviceRefusedError, Line
from peakshave.settings.site import Site

LEAST_LIKELY_VALUE = 0.001  # a smaller one, or 0, is no evidence for a guess


def check_line(devices: Mapping[str, Device], site: Site | None) -> Iterator[Finding]:
    with closing(Line(next(iter(devices.values())))) as line:
        for device_name, device in devices.items():
            key = f"devices.{device_name}"
            try:
                for name, source in device.inputs.items():
                    yield _input(f"{key}.inputs.{name}", name, source, line, device.unit, site)
                for name, place in device.outputs.items():
                    yield _output(f"{key}.outputs.{name}", place, line, device.unit)
            except DeviceLostError as loss:
                yield Finding("FAIL", key, str(loss))


def _input(
    key: str, name: str, source: PolledInput, line: Line, unit: int, site: Site | None
) -> Finding:
    try:
        words = line.read(unit, source.table, source.address, source.count)
    except DeviceRefusedError as refusal:
        finding = Finding("FAIL", key, str(refusal))
    else:
        received = interpret(source, words)
        if has_no_value(source, words):  # it was read rightly, so another way would only mislead
            remedy = "the device lacks that measurement now; check its sensors, or use another"
            return judge(key, name, received._replace(fault=f"{received.fault}; {remedy}"), site)
        if source.count == 2:
            other = _with_other_order(source)
            swapped = f"{other.word_order} it would be {interpret(other, words).value:g}"
            received = received._replace(raw=f"{received.raw} ({swapped})")
        finding = judge(key, name, received, site)
    if finding.verdict == "FAIL" and (guesses := list(_guesses(name, source, line, unit, site))):
        return finding._replace(detail=f"{finding.detail}. Try {', or '.join(guesses)}")
    return finding


def _guesses(
    name: str, source: PolledInput, line: Line, unit: int, site: Site | None
) -> Iterator[str]:
    """Yields each change of one setting that gives a believable value, the likeliest first.

    Among floats that lie side by side, swapping the words of a read that is off by one gives a
    neighbour's value. Most devices are high-first, so if that was tried, the address comes first.
    """
    changes: dict[str, PolledInput] = {}
    for address in (source.address - 1, source.address + 1, source.address - 40001):
        if 0 <= address <= 2**16 - source.count:
            changes[f"address = {address}"] = source.model_copy(update={"address": address})
    if source.count == 2:
        other = _with_other_order(source)
        swapped = {f'word_order = "{other.word_order}"': other}
        changes = changes | swapped if source.word_order == "high-first" else swapped | changes
    if source.table in ("holding", "input"):
        table = "input" if source.table == "holding" else "holding"
        changes[f'table = "{table}"'] = source.model_copy(update={"table": table})
    for change, changed in changes.items():
        with suppress(DeviceRefusedError, DeviceLostError):
            got = interpret(changed, line.read(unit, changed.table, changed.address, changed.count))
            if abs(got.value) >= LEAST_LIKELY_VALUE and not mistake_in(name, got, site):
                yield f"{change}, which gives {got.value:g}"


def _with_other_order(source: PolledInput) -> PolledInput:
    order = "low-first" if source.word_order == "high-first" else "high-first"
    return source.model_copy(update={"word_order": order})


def _output(key: str, place: PolledOutput, line: Line, unit: int) -> Finding:
    try:
        words = line.read(unit, place.table, place.address, place.count)
    except DeviceRefusedError as refusal:
        if place.bit is not None:
            return Finding("FAIL", key, f"one bit needs a register that can be read: {refusal}")
        return Finding("note", key, f"it cannot be read, and may be write-only: {refusal}")
    return Finding("ok", key, f"it holds {registers.in_hex(words)}; nothing was written")
