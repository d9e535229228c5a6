"""YAML as people write it, within stated limits."""

import itertools
import re
from pathlib import Path
from typing import Any

import yaml

from caac_ros.errors import ScenarioError
from caac_ros.files import decode_text

MAX_FILE_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_ALIASES = 1000
MAX_VALUES = 100_000  # after aliases are expanded

# The base loader leaves every scalar as text, so that `3e-3`, `010` and `no` are not guessed at.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NOTHING = ("", "~", "null", "Null", "NULL")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\x1a": "", "\ufeff": ""})
_WHOLE = re.compile(r"[-+]?\d+")
_DECIMALS = re.compile(r"\d+([eE][-+]?\d+| ?[a-z]+)?")


class SplitNumber(str):
    """Half of what may be one number with a decimal comma, in a list such as `[0,04, 1]`.

    `[1,2]` is a fine pair, so the split is `likely` a slip only if more than that points to it.
    """

    advice = ""
    likely = False


def read_text(path: Path, most: int) -> str:
    """In whichever encoding it was saved, if it has at most so many bytes."""
    try:
        with path.open("rb") as stream:
            data = stream.read(most + 1)
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read ({error.strerror})") from None
    if len(data) > most:
        raise ScenarioError(f"{path}: larger than the limit of {most:,} bytes")
    return decode_text(data)


def read_yaml(path: Path, room: int = 1) -> Any:
    """The document as dicts, lists, strings and None. `room` multiplies the limits on size."""
    document = parse_yaml(read_text(path, room * MAX_FILE_BYTES), str(path), room)
    if document is None:
        raise ScenarioError(f"{path}: the file is empty; start from a copy of a shipped one")
    return document


def parse_yaml(text: str, source: str, room: int = 1) -> Any:
    """As `read_yaml`, but None if it is empty. `source` names the text in messages."""
    text = text.translate(_LOOKALIKES)
    try:
        _check_structure(text)
        return _Builder(room * MAX_VALUES).build(_only_document(text), depth=0)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        advice = _advice("".join(text.splitlines()[line : line + 1]))
        raise ScenarioError(f"{source}: line {line + 1}: {error.problem}; {advice}") from None
    except yaml.YAMLError:
        raise ScenarioError(f"{source}: not a text file; expected YAML") from None
    except ScenarioError as error:
        raise ScenarioError(f"{source}: {error}") from None


def _only_document(text: str) -> yaml.Node | None:
    """Empty ones do not count: `ros2 topic echo` ends a message with `---`."""
    nodes = [node for node in yaml.compose_all(text, Loader=_LOADER) if node.value != ""]
    if len(nodes) > 1:
        line = nodes[1].start_mark.line + 1
        raise ScenarioError(f"line {line}: a second document begins after '---'; keep only one")
    return nodes[0] if nodes else None


def _advice(line: str) -> str:
    if line.startswith("```"):
        return "remove the ``` lines that were copied with the text"
    return "indent with spaces, not tabs" if "\t" in line else "check the indentation and brackets"


def _check_structure(text: str) -> None:
    """Refuse deep nesting from the event stream, before the parser recurses into it."""
    depth = aliases = 0
    for event in yaml.parse(text, Loader=_LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        if depth > MAX_DEPTH:
            raise ScenarioError(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if aliases > MAX_ALIASES:
            raise ScenarioError(f"more than the limit of {MAX_ALIASES} aliases")


def _halves(whole: Any, decimals: Any) -> bool:
    texts = isinstance(whole, str) and isinstance(decimals, str)
    return bool(texts and _WHOLE.fullmatch(whole) and _DECIMALS.fullmatch(decimals))


def _mark_split_numbers(nodes: list[yaml.Node], items: list[Any]) -> list[Any]:
    tight = [b.start_mark.index - a.end_mark.index == 1 for a, b in itertools.pairwise(nodes)]
    marked = list(items)
    for index, (whole, decimals) in enumerate(itertools.pairwise(items)):
        if tight[index] and _halves(whole, decimals):
            padded = decimals.startswith("0") and len(decimals) > 1
            for place in (index, index + 1):
                half = marked[place] = SplitNumber(items[place])
                half.likely = padded or (not all(tight) and decimals != "0")
                half.advice = (
                    f"if '{whole},{decimals}' is one number, write {whole}.{decimals}, "
                    "with a point for the comma"
                )
    return marked


class _Builder:
    def __init__(self, most: int) -> None:
        self._values, self._most = 0, most

    def build(self, node: yaml.Node | None, depth: int) -> Any:
        self._values += 1
        if self._values > self._most or depth > MAX_DEPTH:
            raise ScenarioError(
                f"past the limit of {self._most:,} values and {MAX_DEPTH} levels, "
                "once aliases are expanded"
            )
        if isinstance(node, yaml.SequenceNode):
            items = [self.build(item, depth + 1) for item in node.value]
            return _mark_split_numbers(node.value, items) if node.flow_style else items
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        return None if node is None or node.value in _NOTHING else node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        key = ""
        for key_node, value in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise ScenarioError(f"line {line}: a key must be a plain word")
            if node.flow_style and not value.value and _halves(mapping.get(key), key_node.value):
                mapping[key] += f",{key_node.value}"  # `{radius: 0,04}` has no key `04`.
                continue
            key = key_node.value.strip()
            if key in mapping:
                raise ScenarioError(f"line {line}: duplicate key '{key}'; keep one of the two")
            mapping[key] = self.build(value, depth + 1)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise ScenarioError(f"line {node.start_mark.line + 1}: '<<' must name a mapping")
            mapping = {**defaults, **mapping}
        return mapping
