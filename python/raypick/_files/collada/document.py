"""The XML of a COLLADA file: its elements by their ids, and the numbers of its sources."""

from __future__ import annotations

from collections import Counter
from typing import Any
from urllib.parse import unquote

import numpy as np

from raypick._extras import require
from raypick._files import text
from raypick._files.source import ModelFile
from raypick._ranges import Array

Element = Any  # of lxml, which is imported only when it is needed

_XML_NODE_BYTES = 256  # what lxml takes for an element or an attribute, with its text


def kind_of(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


class Document:
    def __init__(self, data: bytes, file: ModelFile) -> None:
        etree = require("lxml.etree", "files")
        source = text.plain_xml(data)
        file.spend(_XML_NODE_BYTES * (source.count(b"<") + source.count(b"=")), "its XML elements")
        parser = etree.XMLParser(huge_tree=True, remove_comments=True, remove_pis=True)
        try:
            self.root: Element = etree.fromstring(source, parser)
        except etree.LxmlError as error:
            raise ValueError(f"the file is truncated, damaged or not COLLADA ({error})") from None
        if kind_of(self.root) != "COLLADA":
            raise ValueError(f"the file is not COLLADA: its outermost element is <{kind_of(self.root)}>")
        self._file = file
        # Exporters repeat ids. So each kind has its own, and a node of the library wins over any other node.
        named = [*self.root.iterfind(".//*[@id]"), *self.root.iterfind("{*}library_nodes/{*}node[@id]")]
        self._by_id = {(kind_of(each), each.get("id")): each for each in named}
        self._readers = Counter(each.get("source") for each in self.root.iter("{*}accessor"))
        self._arrays: dict[Element, Array] = {}

    def tag(self, kind: str) -> str:
        return str(self.root.tag).removesuffix("COLLADA") + kind

    def with_id(self, kind: str, id: str) -> Element | None:
        return self._by_id.get((kind, id), self._by_id.get((kind, unquote(id))))

    def follow(self, url: str | None, *kinds: str) -> Element:
        """The element of one of these kinds that `url` names."""
        other_file, mark, id = (url or "").strip().rpartition("#")
        if other_file:
            raise ValueError(f"it refers to {url!r} in another file; export the model as one file")
        for kind in kinds:
            if (found := self.with_id(kind, id)) is not None:
                return found
        raise ValueError(f"the file is damaged: it has no <{kinds[0]}> {mark + id!r}")

    def rows(self, source: Element) -> Array:
        """The numbers of a <source>, as its accessor lays them out."""
        accessor = source.find("{*}technique_common/{*}accessor")
        if accessor is None:
            raise ValueError(f"the file is damaged: the source {source.get('id')!r} has no accessor")
        array = source.find("{*}float_array")
        if array is None:
            array = self.follow(accessor.get("source"), "float_array")
        if array not in self._arrays:
            self._arrays[array] = text.xml_numbers(array.text)
        numbers = self._arrays[array]

        params = accessor.findall("{*}param")
        stride = max(whole_attribute(accessor, "stride", 1), len(params), 1)
        offset = whole_attribute(accessor, "offset", 0)
        if len(numbers) % stride and len(numbers) != whole_attribute(array, "count", 0):
            raise ValueError(f"the file is damaged: the count of the array {array.get('id')!r} is wrong")
        # A param with no name stands for a number to skip.
        columns = [column for column, param in enumerate(params) if param.get("name")]
        columns = columns or list(range(len(params) or min(stride, 4)))
        starts = range(offset, len(numbers) - columns[-1], stride)
        # Exporters get the count wrong, so it is heeded only where the array may hold something else too.
        if offset or self._readers[accessor.get("source")] > 1:
            starts = starts[: whole_attribute(accessor, "count", len(starts))]
        self._file.spend(16 * len(starts) * len(columns), "its sources")  # the numbers and their indices
        places = np.arange(starts.start, starts.stop, stride)[:, None] + columns
        return np.asarray(numbers[places])


def whole_attribute(element: Element, name: str, default: int) -> int:
    words = element.get(name, "").strip()
    if not words:
        return default
    if not (words.isdecimal() and len(words) < 16):
        raise ValueError(f"the file is damaged: the {name} of one <{kind_of(element)}> is {words!r}")
    return int(words)
