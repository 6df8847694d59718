"""XML read one element at a time, with entities neither expanded nor fetched."""

import io
import re
from collections.abc import Container, Iterator
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from tron_nlp.problem.errors import InputError, shown
from tron_nlp.problem.limits import Limit
from tron_nlp.problem.schema import to_id
from tron_nlp.problem.text import decode

_DEPTH = Limit(100, "levels of XML", "check that this is a road network")
_PARTS = Limit(200_000, "XML elements inside one element", "check that this is a road network")
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,80}encoding=[\"']((?:iso|windows|cp|koi|shift|euc|gb|big)[\w-]*)", re.I)


def as_utf8(content: bytes) -> bytes:
    """The document without its XML declaration, which editors leave as it was when they change the encoding."""
    if declared := _DECLARED_ENCODING.match(content):
        with suppress(LookupError, UnicodeError):
            content = content.decode(declared[1].decode()).encode()
    return re.sub(rb"\A\s*<\?xml[^>]*>", b"", decode(content).encode(), count=1)


def _events(document: bytes) -> Iterator[tuple[str, Element]]:
    try:
        for event, element in iterparse(io.BytesIO(document), events=("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            yield event, element
    except DefusedXmlException:
        raise InputError("it declares XML entities, which are never expanded; remove its DOCTYPE") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"not valid XML: {error}") from None


def root_tag(document: bytes) -> str:
    return next(_events(document))[1].tag


def elements(document: bytes, tags: Container[str]) -> Iterator[Element]:
    """The outermost elements with these tags, each whole. Nothing is kept once it has been passed."""
    path: list[Element] = []
    wanted, parts = None, 0
    for event, element in _events(document):
        if event == "start":
            path.append(element)
            if wanted is None and element.tag in tags:
                wanted, parts = element, 0
            parts += wanted is not None
            _DEPTH.check(len(path))
            _PARTS.check(parts)
            continue
        path.pop()
        if element is wanted:
            yield element
            wanted = None
        if wanted is None and path:
            del path[-1][:]


def attribute(element: Element, name: str) -> str:
    """An attribute that must be there."""
    if not (value := element.get(name, "")).strip():
        label = f" {shown(element.get('id'))}" if element.get("id") else ""
        raise InputError(f"the element <{element.tag}>{label} has no {name!r}")
    return to_id(value)
