"""YAML as a tree of plain text, so that YAML's own guesses (20:00 is 1200, `no` is false) never apply."""

import re
from pathlib import Path
from typing import TypeAlias

import yaml

from tracker.config.text import read_text
from tracker.errors import InputError

MAX_BYTES, MAX_DEPTH, MAX_VALUES = 1_000_000, 16, 20_000

Tree: TypeAlias = "str | None | list[Tree] | dict[str, Tree]"


def read_tree(path: Path) -> Tree:
    text = read_text(path, MAX_BYTES)
    try:
        root = _compose(text)
        return None if root is None else _Expansion().tree(root, "", 0)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\t" in text else ""
        raise InputError(f"{path}: {line}not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def _compose(text: str, tab_widths: tuple[int, ...] = (8, 4, 2)) -> yaml.Node | None:
    """YAML forbids tabs, so each usual width is tried in their place."""
    spaced = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(tab_widths[0]), text).replace(
        "\t", " "
    )
    try:
        _refuse_bulk(spaced)
    except yaml.YAMLError:
        if "\t" in text and tab_widths[1:]:
            return _compose(text, tab_widths[1:])
        raise
    root: yaml.Node | None = yaml.compose(spaced, yaml.BaseLoader)
    return root


def _refuse_bulk(text: str) -> None:
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        _check_size(count // 2, depth)


def _check_size(values: int, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"nesting is deeper than the limit of {MAX_DEPTH}, aliases included")
    if values > MAX_VALUES:
        raise InputError(f"more values than the limit of {MAX_VALUES}, with aliases expanded")


class _Expansion:
    def __init__(self) -> None:
        self._values = 0

    def tree(self, node: yaml.Node, path: str, depth: int) -> Tree:
        self._values += 1
        _check_size(self._values, depth)
        if isinstance(node, yaml.ScalarNode):
            is_null = not node.style and node.value.lower() in ("", "~", "null")
            return None if is_null else str(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self.tree(item, path, depth + 1) for item in node.value]
        merged: dict[str, Tree] = {}
        own: dict[str, Tree] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key := key_node.value, str):
                raise InputError(f"line {line}: a key must be plain text")
            value = self.tree(value_node, f"{path}{key}.", depth + 1)
            if key == "<<":
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise InputError(f"line {line}: << must name a group of settings")
                    merged = source | merged
            elif key in own:
                raise InputError(f"{path}{key}: repeated on line {line}; keep one")
            else:
                own[key] = value
        return merged | own
