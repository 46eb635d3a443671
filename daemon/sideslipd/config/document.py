"""YAML as a tree of entries that know their key and line.

Scalars stay text, and each option reads its own. So `1e5` is a number, `010` is ten, and a channel may be
called `0` or `no`, where YAML 1.1 would have decided otherwise.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from sideslipd.errors import ConfigError
from sideslipd.terminal import printable
from sideslipd.text import read_text

MAX_BYTES = 100_000
MAX_DEPTH = 12
MAX_ALIASES = 100
MAX_ENTRIES = 10_000  # with the aliases expanded

IN_MEMORY = Path("config")  # names a mapping in messages, and makes its paths relative to the working folder

MERGE_KEY = "<<"
NULL_TAG = "tag:yaml.org,2002:null"


@dataclass(frozen=True, slots=True)
class Entry:
    path: Path
    line: int  # 0 in a mapping
    key: str  # dotted, from the top of the file
    value: "str | list[Entry] | dict[str, Entry] | None"

    def error(self, problem: str) -> ConfigError:
        return config_error(self.path, self.line, self.key, problem)

    def lines(self) -> dict[str, int]:
        """The line of this key and of each key under it."""
        lines = {self.key: self.line}
        if isinstance(self.value, dict):
            for child in self.value.values():
                lines |= child.lines()
        return lines


def config_error(path: Path, line: int, key: str, problem: str) -> ConfigError:
    """The key and the problem may quote anything that the user wrote, so they are escaped and shortened."""
    place = f"{path}:{line}" if line else str(path)
    return ConfigError(": ".join(printable(part) for part in (place, key, problem) if part))


def as_document(value: object, key: str = "", depth: int = 1) -> Entry:
    """A Python mapping, as if it had been written to a file and read back."""
    if depth > MAX_DEPTH:
        raise config_error(IN_MEMORY, 0, key, f"the nesting is deeper than the limit of {MAX_DEPTH} levels.")
    if isinstance(value, Mapping):
        children = {
            str(name): as_document(child, f"{key}.{name}" if key else str(name), depth + 1)
            for name, child in value.items()
        }
        return Entry(IN_MEMORY, 0, key, children)
    if (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes)
        and getattr(value, "ndim", None) != 0
    ):
        return Entry(IN_MEMORY, 0, key, [as_document(item, key, depth + 1) for item in value])
    return Entry(IN_MEMORY, 0, key, None if value is None else str(value).strip())


def read_document(path: Path) -> Entry:
    text = read_text(path, "config", MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")  # pasted from a web page
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise config_error(path, line, "", "a control character is not valid YAML. Remove it.") from None
    if root is None:
        raise ConfigError(f"{path} is empty. Draft a config with `sideslipd init --dbc FILE`.")
    return _entry(path, root.start_mark.line + 1, "", root)


class _LimitError(yaml.MarkedYAMLError):
    pass


class _Loader(yaml.SafeLoader):
    """Refuses a document that is too deep or too large as soon as it sees that."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = self._aliases = self._entries = 0
        self._sizes: dict[yaml.Node | None, int] = {}  # of each finished node, in entries

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        event = self.peek_event()  # type: ignore[no-untyped-call]

        def require(holds: bool, problem: str) -> None:
            if not holds:
                raise _LimitError(problem=problem, problem_mark=event.start_mark)

        before = self._entries
        self._depth += 1
        require(self._depth <= MAX_DEPTH, f"the nesting is deeper than the limit of {MAX_DEPTH} levels")
        node = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(event, yaml.AliasEvent):
            require(node in self._sizes, f"the alias *{event.anchor} is inside its own anchor")
            self._aliases += 1
            self._entries += self._sizes[node]
        else:
            self._entries += 1
            self._sizes[node] = self._entries - before
        require(self._aliases <= MAX_ALIASES, f"there are more aliases than the limit of {MAX_ALIASES}")
        require(
            self._entries <= MAX_ENTRIES,
            f"with its aliases expanded, it has more entries than the limit of {MAX_ENTRIES:,}",
        )
        return node


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> ConfigError:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if isinstance(error, _LimitError):
        return config_error(path, line, "", f"{error.problem}. Write the config out plainly.")
    if "\t" in "".join(text.splitlines()[line - 1 : line]):
        return config_error(path, line, "", "YAML allows no tab here. Use spaces.")
    began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return config_error(
        path, line, "", f"not valid YAML: {error.problem}{began}. Check the indentation, colons and brackets."
    )


def _entry(path: Path, line: int, key: str, node: yaml.Node) -> Entry:
    if isinstance(node, yaml.MappingNode):
        return Entry(path, line, key, _children(path, key, node))
    if isinstance(node, yaml.SequenceNode):
        return Entry(path, line, key, [_entry(path, n.start_mark.line + 1, key, n) for n in node.value])
    return Entry(path, line, key, None if node.tag == NULL_TAG else node.value.strip())


def _children(path: Path, key: str, node: yaml.MappingNode) -> dict[str, Entry]:
    own: dict[str, Entry] = {}
    merged: dict[str, Entry] = {}
    for name_node, value in node.value:
        name, line = name_node.value, name_node.start_mark.line + 1
        if not isinstance(name, str):
            raise Entry(path, line, key, None).error("a key must be a plain name.")
        if name == MERGE_KEY:
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(source, yaml.MappingNode):
                    raise Entry(path, line, key, None).error("`<<` takes the alias of a mapping.")
                merged = _children(path, key, source) | merged
            continue
        child = _entry(path, line, f"{key}.{name}" if key else name, value)
        if name in own:
            raise child.error(f"this key is already on line {own[name].line}. Keep one of the two.")
        own[name] = child
    return merged | own
