"""A node's command line, made fit for ROS's parser, which refuses `[0, 0, 0.1]` as mixed types."""

import json
from collections.abc import Sequence
from pathlib import Path

import yaml

from caac_ros.errors import CaacError
from caac_ros.graph import topics
from caac_ros.graph.parameters import PARAMETERS

_LISTS = [name for name, parameter in PARAMETERS.items() if isinstance(parameter.default, list)]


def mended(arguments: Sequence[str], folder: Path) -> list[str]:
    """With our lists as text, which `Parameter.parse` reads. Changed files go into `folder`."""
    words, for_ros = list(arguments), False
    for index, word in enumerate(arguments):
        flag = arguments[index - 1] if index else ""
        for_ros = word == "--ros-args" or (for_ros and word != "--")
        target, assigns, value = word.partition(":=")
        name = target.rpartition(":")[2]  # It may follow a node's name.
        if for_ros and flag in ("-p", "--param"):
            words[index] = f"{target}:={_value(name, value)}" if assigns else word
        elif for_ros and flag == "--params-file":
            words[index] = _file(Path(word), folder / f"{index}.yaml")
        elif word == "--params-file" and not for_ros:
            raise CaacError("--params-file: ROS would ignore it; put --ros-args before it")
        elif assigns and name in PARAMETERS and name != topics.JOY:
            raise CaacError(
                f"{name}: ROS would take this for a topic to remap; write --ros-args -p {word}"
            )
    return words


def _value(name: str, value: str) -> str:
    if name == "use_sim_time":  # rclpy declares this one itself, as a bool and nothing else.
        return {"0": "false", "1": "true"}.get(value, value)
    as_text = (name in _LISTS and value.startswith("[")) or (name in PARAMETERS and not value)
    return json.dumps(value) if as_text else value


def _file(path: Path, copy: Path) -> str:
    try:
        root = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except (OSError, yaml.YAMLError) as error:
        raise CaacError(f"{path}: {' '.join(str(error).split())}") from None
    if not _quote_lists(root, depth=8):
        return str(path)
    copy.write_text(yaml.serialize(root, allow_unicode=True), encoding="utf-8")
    return str(copy)


def _quote_lists(node: yaml.Node | None, depth: int) -> bool:
    if not isinstance(node, yaml.MappingNode) or not depth:
        return False
    changed = False
    for index, (key, value) in enumerate(node.value):
        if key.value in _LISTS and isinstance(value, yaml.SequenceNode):
            text = f"[{', '.join(str(item.value) for item in value.value)}]"
            node.value[index] = key, yaml.ScalarNode("tag:yaml.org,2002:str", text, style='"')
            changed = True
        changed |= _quote_lists(value, depth - 1)
    return changed
