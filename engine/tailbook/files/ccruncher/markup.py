"""XML as a stream of opening and closing tags: no tree, no entities, nothing fetched."""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers.expat import ErrorString, ExpatError

from defusedxml.ElementTree import DefusedXMLParser

from tailbook.files.ccruncher.values import ElementError
from tailbook.model.errors import InputError, Issue

Sibling = Callable[[str], bytes | None]

_HEAD_BYTES = 2**16
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_FIRST_TAG = re.compile(r"<(?:[A-Za-z_][\w.-]*:)?([A-Za-z_][\w.-]*)")


def root_of(content: bytes) -> str | None:
    """The first element's name. No parser is used, so that a broken file is still recognised."""
    head = content[:_HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    if not head.startswith(b"<"):
        return None
    tag = _FIRST_TAG.search(_COMMENT.sub("", head.decode("latin-1")))
    return tag[1] if tag else None


def issue_at(file: str, line: int, code: str, message: str, remedy: str) -> Issue:
    """The line is part of the message, since `Issue.row` points into a table."""
    return Issue(code=code, file=file, message=f"Line {line}: {message}", remedy=remedy)


def stream(
    file: str,
    content: bytes,
    opened: Callable[[str, dict[str, str], int], None],
    closed: Callable[[], None],
    worded: Callable[[], None],
) -> None:
    """Calls `opened(tag, attributes, line)`, `closed()`, and `worded()` for any other text."""
    parser = DefusedXMLParser(forbid_entities=True, forbid_external=True).parser

    def start(name: str, attributes: dict[str, str]) -> None:
        opened(name.rpartition("}")[2], attributes, parser.CurrentLineNumber)

    # Our handlers replace those that would build a tree; the guards against entities stay.
    parser.ordered_attributes = parser.buffer_text = False
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: closed()
    parser.CharacterDataHandler = lambda text: None if text.isspace() else worded()
    parser.StartDoctypeDeclHandler = _refuse_declarations
    parser.SkippedEntityHandler = lambda *_: _refuse_declarations(True)
    parser.DefaultHandlerExpand = parser.CommentHandler = None
    parser.ProcessingInstructionHandler = None
    try:
        parser.Parse(content, True)
        return
    except InputError:  # from an included file
        raise
    except ElementError as error:
        problem = error.code, error.message, error.remedy
    except ExpatError as error:
        message = f"The XML is broken here ({ErrorString(error.code)})."
        problem = "broken_xml", message, "Mend it, and check that the file is whole."
    except (LookupError, ValueError):
        if parser.CurrentByteIndex > content.find(b">"):
            raise  # past the declaration, so not about the encoding
        problem = "unknown_encoding", "The XML's encoding cannot be read.", "Save it as UTF-8."
    raise InputError(issue_at(file, parser.CurrentLineNumber, *problem))


def _refuse_declarations(*doctype: Any) -> None:
    if doctype[-1]:  # it has declarations of its own
        raise ElementError(
            "xml_entities",
            "XML entities and other declarations within a DOCTYPE are not read.",
            "Delete the DOCTYPE, and use <defines> in place of entities.",
        )
