"""Parses a Green Button (NAESB ESPI) feed into blocks of readings, each with what it measures."""

from dataclasses import dataclass, field
from typing import TextIO
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from peakshave.files.limits import MAX_CELLS, MAX_ROWS, check_size

_KINDS = {"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock"}
_FIELDS = {"uom", "powerOfTenMultiplier", "flowDirection", "accumulationBehaviour"}
_FIELDS |= {"intervalLength", "commodity", "phase", "tou", "cpp", "consumptionTier"}


@dataclass
class Block:
    """An IntervalBlock, with its meter's name and the fields of its ReadingType."""

    start: str = ""
    duration: str = ""
    readings: list[str] = field(default_factory=list)
    """Line, start, duration and value in one string, which takes a third of the memory."""
    meter: str = ""
    reading_type: dict[str, str] = field(default_factory=dict)


@dataclass
class _Entry:
    """One entry of the Atom feed: a usage point, meter reading, reading type or interval block."""

    kind: str = ""
    address: str = ""
    related: list[str] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)


class _FeedHandler(ContentHandler):
    """Keeps only what is needed as the XML streams past, so no tree is built."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[_Entry] = []
        self.entry = _Entry()
        self.block = Block()
        self.reading: dict[str, str] = {}
        self.text = ""
        self.depth = self.elements = self.readings = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        name = name.rpartition(":")[2]
        self.text = ""
        self.depth += 1
        self.elements += 1
        check_size(self.depth, 100, "levels of XML")
        check_size(self.elements, MAX_CELLS, "XML elements")
        if name in ("IntervalReading", "interval"):
            self.reading = {}
        elif name == "entry":
            self.entry = _Entry()
        elif name in _KINDS:
            self.entry.kind = name
            self.block = Block()
        elif name == "link" and attrs.get("rel") == "related":
            self.entry.related.append(attrs.get("href", ""))
        elif name == "link" and (attrs.get("rel") == "self" or not self.entry.address):
            self.entry.address = attrs.get("href", "")

    def characters(self, content: str) -> None:
        self.text = (self.text.lstrip() + content)[:100]

    def endElement(self, name: str) -> None:  # noqa: N802
        name = name.rpartition(":")[2]
        self.depth -= 1
        if name in ("start", "duration", "value"):
            self.reading[name] = self.text.strip()
        elif name in _FIELDS:
            self.entry.fields.setdefault(name, self.text.strip())
        elif name == "interval":
            self.block.start = self.reading.get("start", "")
            self.block.duration = self.reading.get("duration", "")
        elif name == "IntervalReading":
            self.readings += 1
            check_size(self.readings, MAX_ROWS, "readings")
            parts = [self.reading.get(key, "") for key in ("start", "duration", "value")]
            line = self._locator.getLineNumber()  # type: ignore[attr-defined]
            if not self.block.readings:
                self.entry.blocks.append(self.block)
            self.block.readings.append("\0".join([str(line), *parts]))
        elif (name == "entry" or not self.depth) and self.entry.kind:
            self.entries.append(self.entry)
            self.entry = _Entry()


def _parse(stream: TextIO) -> list[_Entry]:
    from defusedxml.expatreader import DefusedExpatParser

    feed = _FeedHandler()
    parser = DefusedExpatParser(forbid_dtd=True)
    parser.setContentHandler(feed)
    feed.setDocumentLocator(parser)
    # Blank lines before the declaration are common, though not XML.
    text = stream.read(2**20).lstrip("\ufeff \t\n")
    while text:
        parser.feed(text)
        text = stream.read(2**20)
    parser.close()
    return feed.entries


def _owner(entry: _Entry, candidates: list[_Entry], before: _Entry) -> _Entry:
    """Returns the candidate that links to the entry or has it under its address, else `before`."""
    for candidate in candidates:
        stems = [candidate.address, *candidate.related]
        if any(stem and f"{entry.address}/".startswith(f"{stem.rstrip('/')}/") for stem in stems):
            return candidate
    return before


def read_blocks(stream: TextIO) -> list[Block]:
    """Returns the feed's blocks that hold readings."""
    entries = _parse(stream)
    of_kind = {kind: [entry for entry in entries if entry.kind == kind] for kind in _KINDS}
    points, meters, types = (of_kind[k] for k in ("UsagePoint", "MeterReading", "ReadingType"))
    check_size(len(points + meters + types), 1_000, "channels")
    latest = {kind: (found or [_Entry()])[0] for kind, found in of_kind.items()}
    for entry in entries:
        latest[entry.kind] = entry
        if entry.blocks:
            meter = _owner(entry, meters, latest["MeterReading"])
            point = _owner(meter, points, latest["UsagePoint"])
            linked = [t for t in types if t.address in meter.related] or [latest["ReadingType"]]
            for block in entry.blocks:
                block.meter = point.address.rstrip("/").rpartition("/")[2]
                block.reading_type = linked[0].fields
    return [block for entry in entries for block in entry.blocks]
