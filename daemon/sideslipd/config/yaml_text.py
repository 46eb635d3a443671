"""Sets values in YAML text, and leaves every other character as it was.

YAML libraries that keep comments still re-indent and re-wrap, so this splices the text at the parser's marks.
It never removes a key, since a comment may hang on it.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from sideslipd.config.document import MERGE_KEY, NULL_TAG

KeyPath = tuple[str, ...]

_ANCHOR = re.compile(r"(?:[&!]\S*\s+)*")  # and any tag
_REST_OF_LINE = re.compile(r"[^\r\n]*")
# A terminal without UTF-8 gets escapes, which YAML reads only between double quotes.
_PLAIN = re.compile(r"(?!null$)[\w/][\w./-]*", re.IGNORECASE | re.ASCII)
# What the parser refuses and the config's reader accepts: a no-break space, and a Windows code page's bytes.
_SPACES, _LETTERS = re.compile("[\xa0\udca0]"), re.compile("[\udc80-\udcff]")


def flow(value: Any, quote_keys: bool = False) -> str:
    """A value on one line."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(_pair(key, item, quote_keys) for key, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(flow(item, quote_keys) for item in value)}]"
    if isinstance(value, str):
        return value if _PLAIN.fullmatch(value) and not quote_keys else json.dumps(value, ensure_ascii=False)
    # To most YAML readers, 1e-05 is text and 1.0e-05 a number.
    return re.sub(r"^(-?\d+)e", r"\1.0e", f"{value + 0.0:.15g}")


def _pair(key: str, value: Any, quote_keys: bool) -> str:
    return f"{flow(key, quote_keys)}: {flow(value, quote_keys)}"


class _Alias(Node):
    """An alias at its own place in the text. Its value is the node that it stands for."""


class _Loader(yaml.SafeLoader):
    def compose_node(self, parent: Node | None, index: Any) -> Node | None:
        is_alias = self.check_event(yaml.AliasEvent)
        event = self.peek_event()  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        return _Alias("", node, event.start_mark, event.end_mark) if is_alias else node


class YamlText:
    """Of a document that is a mapping."""

    def __init__(self, text: str) -> None:
        self.text = text
        newline = re.search(r"\r\n?|\n", text)
        self._newline = newline[0] if newline else "\n"

    def get(self, path: KeyPath) -> Any:
        """Dicts, lists and text, with aliases and merges resolved. None if it is absent or empty."""
        value = _resolve(self._root())
        for key in path:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    def set(self, path: KeyPath, value: Any) -> None:
        """A value that an alias or a merge shares with other keys changes for those too."""
        parent = self._root()
        for depth, key in enumerate(path):
            rest, found = path[depth + 1 :], _find(parent, key)
            if found and rest and isinstance(found[1], MappingNode) and found[1].value:
                parent = found[1]
                continue
            new = _with(self.get(path[: depth + 1]), rest, value) if rest else value
            if found:
                self._replace(parent, *found, new)
            else:
                self._append(parent, key, new)
            return

    def nest(self, path: KeyPath, key: str) -> None:
        """Turns `name: value` into `name: {key: value}`."""
        if not (found := self._own(path)):
            self.set(path, {key: self.get(path)})
            return
        parent, name, node = found
        start, end = node.start_mark.index, _end(self.text, node)
        old, indent = self.text[start:end], " " * (name.start_mark.column + 2)
        if isinstance(node, SequenceNode) and not node.flow_style:
            start = self._skip(_REST_OF_LINE, name.end_mark.index)
            items = re.sub(r"(?<=[\r\n])(?=[^\r\n])", "  ", self.text[start:end])
            self._splice(start, end, f"{self._newline}{indent}{key}:{items}")
        elif _fits_in_flow(old) or parent.flow_style:
            self._splice(start, end, f"{{{flow(key, _is_json(parent))}: {old}}}")
        else:
            self._replace(parent, name, node, {key: self.get(path)})

    def swap(self, one: KeyPath, other: KeyPath) -> None:
        """The keys change places, so that each value keeps its comments."""
        first, second = self._own(one), self._own(other)
        if not first or not second:
            values = self.get(one), self.get(other)
            self.set(one, values[1])
            self.set(other, values[0])
            return
        early, late = sorted((key.start_mark.index, key.end_mark.index) for _, key, _ in (first, second))
        names = self.text[slice(*early)], self.text[slice(*late)]
        self._splice(*late, names[0])
        self._splice(*early, names[1])

    def _root(self) -> MappingNode:
        root = yaml.compose(_LETTERS.sub("x", _SPACES.sub(" ", self.text)), _Loader)
        assert isinstance(root, MappingNode)
        return root

    def _own(self, path: KeyPath) -> tuple[MappingNode, Node, Node] | None:
        """Its parent, its key and its value, if it is written out there."""
        node: Node = self._root()
        for key in path:
            if not isinstance(node, MappingNode) or not (found := _find(node, key)):
                return None
            parent, (name, node) = node, found
        return parent, name, node

    def _replace(self, parent: MappingNode, key: Node, node: Node, value: Any) -> None:
        start, end = node.start_mark.index, _end(self.text, node)
        if start >= end and isinstance(value, Mapping) and not parent.flow_style:  # a heading alone
            self._add_lines(key.end_mark.index, key.start_mark.column + 2, value)
        elif isinstance(node, SequenceNode) and isinstance(value, Sequence) and len(node.value) == len(value):
            for item, new in reversed(list(zip(node.value, value, strict=True))):
                if not _reads_as(item, new):
                    self._replace(parent, key, item, new)
        else:
            start = min(self._skip(_ANCHOR, start), end)
            self._splice(start, end, " " * (start == end) + flow(value, _is_json(parent)))

    def _append(self, parent: MappingNode, key: str, value: Any) -> None:
        end = _end(self.text, parent.value[-1][1])
        if parent.flow_style:
            self._splice(end, end, f", {_pair(key, value, _is_json(parent))}")
            return
        column = parent.value[0][0].start_mark.column
        if isinstance(value, Mapping) and not column:  # a new section
            self._add_lines(end, 2, value, heading=f"{self._newline}{key}:")
        else:
            self._add_lines(end, column, {key: value})

    def _add_lines(self, after: int, column: int, pairs: Mapping[str, Any], heading: str = "") -> None:
        """Below the line that holds the place `after`."""
        end = self._skip(_REST_OF_LINE, after)
        lines = (f"{self._newline}{' ' * column}{_pair(key, value, False)}" for key, value in pairs.items())
        self._splice(end, end, heading + "".join(lines))

    def _skip(self, pattern: re.Pattern[str], start: int) -> int:
        found = pattern.match(self.text, start)
        return found.end() if found else start

    def _splice(self, start: int, end: int, new: str) -> None:
        self.text = self.text[:start] + new + self.text[end:]


def _find(mapping: MappingNode, key: str) -> tuple[Node, Node] | None:
    return next(((name, value) for name, value in mapping.value if _resolve(name) == key), None)


def _end(text: str, node: Node) -> int:
    """Of its last value. A block's own mark lies beyond the comments that follow it."""
    if isinstance(node, MappingNode | SequenceNode) and not node.flow_style and node.value:
        return _end(text, node.value[-1][1] if isinstance(node, MappingNode) else node.value[-1])
    return len(text[: node.end_mark.index].rstrip())


def _resolve(node: Node) -> Any:
    if isinstance(node, _Alias):
        return _resolve(node.value)
    if isinstance(node, ScalarNode):
        return None if node.tag == NULL_TAG else node.value.strip()
    if isinstance(node, SequenceNode):
        return [_resolve(item) for item in node.value]
    own = {_resolve(key): _resolve(value) for key, value in node.value}
    merged = own.pop(MERGE_KEY, [])
    for source in merged if isinstance(merged, list) else [merged]:
        own |= {key: value for key, value in source.items() if key not in own}
    return own


def _reads_as(node: Node, number: float) -> bool:
    try:
        return float(_resolve(node)) == number
    except ValueError:
        return False


def _with(mapping: Any, path: KeyPath, value: Any) -> dict[str, Any]:
    old = mapping if isinstance(mapping, dict) else {}
    return {**old, path[0]: _with(old.get(path[0]), path[1:], value) if path[1:] else value}


def _fits_in_flow(text: str) -> bool:
    return text[:1] in "[\"'*" or not re.search(r"[,\[\]{}?|>\r\n]", text)


def _is_json(mapping: MappingNode) -> bool:
    return bool(mapping.flow_style) and getattr(mapping.value[0][0], "style", None) == '"'
