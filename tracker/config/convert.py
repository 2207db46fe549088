"""From a tree of text to msgspec structs, with errors that name the key."""

import re
from collections.abc import Callable, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

import msgspec

from sensors.instrument import Sensor
from sensors.kinds import DEFAULT_KIND, kind_class, kind_names
from sensors.settings import Pin
from tracker.config import spelling
from tracker.config.yaml_tree import Tree
from tracker.errors import InputError

T = TypeVar("T")
_PARSERS: dict[Any, Callable[[str], Any]] = {
    float: spelling.number,
    int: spelling.integer,
    bool: spelling.boolean,
    str: str,
    Pin: spelling.pin,
}


def convert(tree: Tree, kind: type[T]) -> T:
    """An Annotated type may carry bounds (msgspec.Meta), and a function that parses its text."""
    return cast(T, _value(tree, kind, ""))


def _value(tree: Tree, kind: Any, key: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        options = [option for option in arguments if option is not NoneType]
        fitting = [option for option in options if _is_struct(option) == isinstance(tree, dict)]
        return _value(tree, (fitting or options)[0], key)
    if kind is Sensor:
        return _sensor(_mapping(tree, key), key)
    if _is_struct(kind):
        return _struct(_mapping(tree, key), kind, key)
    if origin is dict:
        entries = _mapping(tree, key).items()
        return {
            name: _value(item, arguments[1], f"{key}.{name}") for name, item in entries if item is not None
        }
    if origin is tuple:
        items = tree if isinstance(tree, list) else [tree]
        if arguments[-1] is not ... and len(items) != len(arguments):
            raise InputError(f"{key}: expected a list of {len(arguments)} values in [brackets]")
        return tuple(_value(item, arguments[0], f"{key}[{index}]") for index, item in enumerate(items))
    if origin is Literal and isinstance(tree, list):  # a differential input, as [0, 1]
        tree = "-".join(map(str, tree))
    if not isinstance(tree, str):
        raise InputError(f"{key}: expected a single value")
    try:
        return _scalar(tree.strip(), kind)
    except (ValueError, msgspec.ValidationError) as error:
        cause = re.sub(r"Expected `\w+`", f"{tree[:40]!r} is out of range; it must be", str(error))
        raise InputError(f"{key}: {cause}") from None


def _scalar(text: str, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return _choice(text, arguments)
    if origin is Annotated:
        parse = next(filter(callable, arguments[1:]), _PARSERS.get(kind) or _PARSERS[arguments[0]])
        return msgspec.convert(parse(text), kind)
    return _PARSERS[kind](text)


def _choice(text: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if _simplified(choice) == _simplified(text):
            return choice
    raise ValueError(f"{text[:40]!r} is not known; {spelling.suggestion(text.lower(), list(choices))}")


def _sensor(entries: dict[str, Tree], key: str) -> Sensor:
    """Its `kind` says which settings it has."""
    typed = next((tree for name, tree in entries.items() if name.strip().lower() == "kind"), None)
    try:
        name = _choice(str(typed or DEFAULT_KIND).strip(), kind_names())
    except ValueError as error:
        raise InputError(f"{key}.kind: {error}") from None
    try:
        sensor: Sensor = _struct(entries, kind_class(name), key)
    except InputError as error:
        raise InputError(f"{error}{'' if typed else f' (with no `kind`, it is a {name})'}") from None
    return msgspec.structs.replace(sensor, kind=name)


def _struct(entries: dict[str, Tree], kind: Any, key: str) -> Any:
    prefix = f"{key}." if key else ""
    fields = {field.name: field for field in msgspec.structs.fields(kind)}
    values, seen = {}, set()
    for typed_name, tree in entries.items():
        name = re.sub(r"[ -]", "_", typed_name.strip().lower())
        if name not in fields:
            hint = spelling.suggestion(name, list(fields))
            if name[:1].isdigit():
                hint = "inside {braces} a comma ends a value, so write decimals with a point"
            raise InputError(f"{prefix}{typed_name[:60]}: unknown key; {hint}")
        if name in seen:
            raise InputError(f"{prefix}{name}: repeated; keep one")
        seen.add(name)
        if tree is not None:
            values[name] = _value(tree, fields[name].type, prefix + name)
    for name, field in fields.items():
        if field.required and name not in values:
            raise InputError(f"{prefix}{name}: missing, and required")
    return kind(**values)


def _mapping(tree: Tree, key: str) -> dict[str, Tree]:
    if not isinstance(tree, dict | None):
        raise InputError(f"{key or 'the file'}: expected settings written as `name: value`")
    return tree or {}


def _is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, msgspec.Struct)


def _simplified(text: str) -> str:
    return re.sub(r"(?<=[a-z])[ _/-]", "", text.lower())
