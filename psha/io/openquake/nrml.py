"""NRML files as trees of elements that know their lines. Entities and DTDs are refused."""

import math
import re
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np

from psha.arrays import Floats
from psha.errors import InputError
from psha.io.openquake.findings import Findings, Unsupported

_VERSIONS = ("http://openquake.org/xmlns/nrml/0.4", "http://openquake.org/xmlns/nrml/0.5")
_MAX_DEPTH = 50
# The ids that OpenQuake accepts for sources.
SOURCE_ID = re.compile(r"[A-Za-z0-9_:-]{1,75}")
IGNORED_THERE_TOO = "not used, as OpenQuake ignores them too"


class Element:
    """An XML element.

    It remembers what was read of it, so that `check_all_read` can refuse the rest.
    """

    __slots__ = ("attributes", "children", "line", "parent", "path", "read", "tag", "text")

    def __init__(
        self, tag: str, attributes: dict[str, str], path: Path, line: int, parent: "Element | None"
    ) -> None:
        self.tag, self.attributes = tag, attributes
        self.path, self.line, self.parent = path, line, parent
        self.children: list[Element] = []
        self.text = ""
        # The names of the attributes that were read; None until the element itself is.
        self.read: set[str] | None = None

    @property
    def where(self) -> str:
        place = f"{self.path}: line {self.line}"
        owner: Element | None = self
        while owner is not None:
            for key, label in (("id", "source"), ("branchSetID", "branch set")):
                if key in owner.attributes and owner.tag != "sourceGroup":
                    return f"{place}: {label} '{owner.attributes[key]}'"
            owner = owner.parent
        return place

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.where}: {cause}")

    def refuse(self, what: str) -> NoReturn:
        raise Unsupported(self.where, what)

    def use(self, *attributes: str) -> "Element":
        self.read = {*(self.read or ()), *attributes}
        return self

    def all(self, *tags: str) -> list["Element"]:
        return [child.use() for child in self.children if child.tag in tags]

    def optional(self, *tags: str) -> "Element | None":
        found = self.all(*tags)
        if len(found) > 1:
            found[1].fail(f"<{self.tag}> has a <{found[0].tag}> already")
        return found[0] if found else None

    def one(self, *path: str) -> "Element":
        child = self.optional(path[0])
        if child is None:
            self.fail(f"<{self.tag}> has no <{path[0]}>")
        return child.one(*path[1:]) if path[1:] else child

    def get(self, name: str, default: str | None = None) -> str:
        value = self.use(name).attributes.get(name, default)
        if value is None:
            self.fail(f"<{self.tag}> has no attribute {name}")
        return value.strip()

    def number(self, attribute: str | None = None) -> float:
        """Read an attribute as a number, or else the element's text."""
        text = self.get(attribute) if attribute else self.text.strip()
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        self.fail(f"{attribute or f'<{self.tag}>'} should be a number, not '{text[:40]}'")

    def numbers(self, group: int = 1) -> Floats:
        """The element's list of numbers; in rows, if they come in groups."""
        try:
            values = np.array(self.text.replace(",", " ").split(), dtype=float)
        except ValueError as error:
            self.fail(f"<{self.tag}> should hold numbers: {str(error)[:80]}")
        if len(values) == 0 or len(values) % group or not np.isfinite(values).all():
            wanted = f"numbers in groups of {group}" if group > 1 else "finite numbers"
            self.fail(f"<{self.tag}> should hold {wanted}, and has {len(values)} values")
        return values.reshape(-1, group) if group > 1 else values

    def ignore(self, findings: Findings, *attributes: str) -> None:
        for name in attributes:
            if name in self.use(name).attributes:
                findings.ignored(IGNORED_THERE_TOO, f"{name} of <{self.tag}>")

    def check_all_read(self, findings: Findings, *, deep: bool = True) -> None:
        for name in self.attributes:
            if name not in (self.read or ()) and not name.startswith(("xmlns", "xsi:", "gml:id")):
                findings.unsupported(self.where, f"the attribute {name} of <{self.tag}>")
        for child in self.children:
            if child.read is None:
                findings.unsupported(child.where, f"<{child.tag}>")
            elif deep:
                child.check_all_read(findings)


def parse_nrml(text: str, path: Path) -> Element:
    """Parse NRML text, and return the one element inside <nrml>."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    top = Element("", {}, path, 1, None)
    open_elements = [top]

    def start(tag: str, attributes: dict[str, str]) -> None:
        parent = open_elements[-1]
        element = Element(
            tag.rpartition(":")[2], attributes, path, parser.CurrentLineNumber, parent
        )
        parent.children.append(element)
        open_elements.append(element)
        if len(open_elements) > _MAX_DEPTH:
            element.fail("elements are nested too deeply")

    def add_text(piece: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += piece

    def refuse_doctype(*_: Any) -> None:
        raise InputError(
            f"{path}: line {parser.CurrentLineNumber}: has a DOCTYPE; DTDs and entities are not "
            "read, for safety"
        )

    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    parser.EndElementHandler = lambda _: open_elements.pop()
    # Entities can only be declared in a DTD, so this stops them all before any is expanded.
    parser.StartDoctypeDeclHandler = refuse_doctype
    stripped = text.lstrip()
    if stripped.startswith("<?xml") and len(stripped) < len(text):
        # XML allows no blank before its declaration; the lines keep their numbers.
        text = text[: -len(stripped)] + stripped.partition("?>")[2]
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        open_elements[-1].line = error.lineno
        open_elements[-1].fail(f"is not valid XML: {expat.ErrorString(error.code)}")
    root = top.children[0]
    if root.tag != "nrml" or root.attributes.get("xmlns", _VERSIONS[0]) not in _VERSIONS:
        root.fail(f'should start with <nrml xmlns="{_VERSIONS[1]}">, or the same for 0.4')
    if len(root.children) != 1:
        root.refuse(f"{len(root.children)} elements in <nrml>, in place of one")
    return root.children[0].use()


def shares(weights: list[float], element: Element, what: str) -> list[float]:
    """Normalise weights that sum to 1 but for rounding."""
    total = math.fsum(weights)
    if abs(total - 1) > 1e-4 or min(weights) < 0:
        element.fail(f"the {what} should be positive and sum to 1, and they sum to {total:.7g}")
    return [weight / total for weight in weights]
