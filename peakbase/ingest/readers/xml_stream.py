"""XML, parsed piece by piece, with names in lower case and without namespaces or entities."""

import codecs
import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from peakbase.ingest.readers.files import Content
from peakbase.tables.reading.decoding import marked_encoding
from peakbase.values import limits
from peakbase.values.errors import UnreadableError

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]{1,30})["']""")
_MAX_DEPTH = 200
_MAX_HELD_ELEMENTS = 10_000_000
_CUT_SHORT = "it is cut short: its XML does not end; copy or export it again"


@lru_cache(maxsize=1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()


def _encoding(head: bytes) -> str:
    if marked := marked_encoding(head):
        return marked
    declared = _DECLARED.match(head)
    try:
        # An editor may have saved the file anew and left the declaration as it was.
        if declared and "<a".encode(declared[1].decode()) == b"<a":
            return declared[1].decode()
    except (LookupError, ValueError):
        pass
    return "utf-8"


class XmlStream:
    """Yields each finished element of the given tags, and then forgets it."""

    def __init__(self, content: Content, tags: Collection[str] = ()) -> None:
        self.root: Element | None = None
        self._content = content
        self._tags = frozenset(tags)
        self._builder = TreeBuilder()
        self._open: list[Element] = []
        self._finished: list[Element] = []
        self._held_elements = 0

    def __iter__(self) -> Iterator[Element]:
        for _ in self.parse():
            finished, self._finished = self._finished, []
            yield from finished

    def parse(self, ceiling: int = limits.MAX_FILE_BYTES) -> Iterator[None]:
        """Pauses after each block of the file."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.buffer_size = 2**20
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._builder.data
        parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
        decoder = codecs.getincrementaldecoder(_encoding(self._content.head(400)))("replace")
        held_bytes = 0
        try:
            for number, block in enumerate(self._content.blocks(ceiling)):
                text = decoder.decode(block)
                parser.Parse(text if number else text.lstrip("\ufeff \t\r\n"))
                held_bytes = 0 if self._finished else held_bytes + len(block)
                limits.check_size(held_bytes, 2 * limits.MAX_LOADED_BYTES)
                yield
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise UnreadableError(
                f"its XML is cut short or corrupt ({error}); copy or export it again"
            ) from None
        yield

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = self._builder.start(_local(name), {_local(k): v for k, v in attributes.items()})
        if self.root is None:
            self.root = element
        self._open.append(element)
        self._held_elements += 1
        if len(self._open) > _MAX_DEPTH or self._held_elements > _MAX_HELD_ELEMENTS:
            raise UnreadableError("its XML is nested too deeply, or is too long, to be a spectrum")

    def _end(self, _name: str) -> None:
        element = self._open.pop()
        self._builder.end(element.tag)
        if element.tag in self._tags and self._open:
            del self._open[-1][-1]
            self._finished.append(element)
            self._held_elements = 0


def _refuse_entity(*_declaration: object) -> None:
    raise UnreadableError("it has XML entities, which are never expanded; export it without them")


def root_tag(content: Content) -> str:
    stream = XmlStream(content)
    return next(stream.root.tag for _ in stream.parse() if stream.root is not None)


def whole_document(content: Content) -> Element:
    stream = XmlStream(content)
    for _ in stream.parse(limits.MAX_LOADED_BYTES):
        pass
    assert stream.root is not None
    return stream.root


def check_complete(content: Content, root: str) -> None:
    """Refuses a file that was cut short before any of its spectra is handed on."""
    ending = content.tail(2**16).replace(b"\0", b"").lower()
    if not re.search(rb"</(\w+:)?" + re.escape(root.encode()) + rb"\s*>", ending):
        raise UnreadableError(_CUT_SHORT)


def attribute(parent: Element | None, path: str, name: str) -> str | None:
    element = None if parent is None else parent.find(path)
    return None if element is None else element.get(name)
