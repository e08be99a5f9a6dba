"""Strict reading of a TOML table into a dataclass: types and bounds sit beside each key."""

import dataclasses
import difflib
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from edge.base.errors import InputError

T = TypeVar("T")
Check = Callable[[Any], Any]  # returns the value, or raises ValueError saying what to give

REQUIRED: Any = dataclasses.MISSING


def key(check: Check, default: Any = REQUIRED) -> Any:
    return dataclasses.field(default=default, metadata={"check": check})


def section(kind: type) -> Any:
    return dataclasses.field(metadata={"section": kind})


def number(low: float, high: float) -> Check:
    def check(value: Any) -> float:
        if type(value) not in (int, float) or not low <= value <= high:  # NaN fails too
            raise ValueError(f"a number from {low:g} to {high:g}")
        return float(value)

    return check


def whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        if type(value) not in (int, float) or not low <= value <= high or value % 1:
            raise ValueError(f"a whole number from {low} to {high}")
        return int(value)

    return check


def one_of(*choices: Any) -> Check:
    def check(value: Any) -> Any:
        value = value.strip().lower() if isinstance(value, str) else value
        if value not in choices:
            raise ValueError("one of " + ", ".join(map(str, choices)))
        return choices[choices.index(value)]

    return check


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError("text in quotes")
    return value.strip()


def address(value: Any) -> str:
    return str(whole(0, 65535)(value)) if type(value) is int else text(value)


def class_name(value: Any) -> str:
    module, _, name = text(value).partition(":")
    module, name = module.strip().removesuffix(".py"), name.strip()
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise ValueError('"module:Class", for a module beside this file or an installed one')
    return f"{module}:{name}"


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def several(check: Check, most: int) -> Check:
    """One value, or a list of them."""

    def check_all(value: Any) -> tuple[Any, ...]:
        values = value if isinstance(value, list) else [value]
        if not 1 <= len(values) <= most:
            raise ValueError(f"1 to {most} values")
        return tuple(map(check, values))

    return check_all


def naming(check: Check) -> Check:
    """A table of names with distinct values, or a list of values that are their own names."""

    def check_all(value: Any) -> tuple[tuple[str, Any], ...]:
        values = (
            [*value.values()]
            if isinstance(value, dict)
            else value
            if isinstance(value, list)
            else [value]
        )
        checked = [check(one) for one in values]
        names = (
            [" ".join(name.lower().split()) for name in value]
            if isinstance(value, dict)
            else checked
        )
        if not 0 < len(checked) == len(set(checked)) == len(set(names)) or {
            "",
            "rest",
            "time",
        } & set(names):
            raise ValueError("one or more, each once, and none named rest or time")
        return tuple(zip(names, checked, strict=True))

    return check_all


def by_name(check: Check) -> Check:
    """A table with a value for each name."""

    def check_all(value: Any) -> tuple[tuple[str, Any], ...]:
        if not isinstance(value, dict):
            raise ValueError("a table, such as {close = 1.2}")
        named = {" ".join(name.lower().split()): check(one) for name, one in value.items()}
        if len(named) < len(value):
            raise ValueError("each name once")
        return tuple(named.items())

    return check_all


def read_table(
    kind: type[T],
    table: Any,
    source: str,
    prefix: str = "",
    sections: Mapping[str, type] | None = None,
) -> T:
    """`sections` gives some of them another type than their field's."""
    if not isinstance(table, Mapping):
        raise InputError(
            f"{source}: {prefix[:-1]} must be a section; write [{prefix[:-1]}] above its keys"
        )
    fields = {field.name: field for field in dataclasses.fields(kind) if field.metadata}  # type: ignore[arg-type]
    for name in table:
        if name not in fields:
            near = difflib.get_close_matches(name.lower(), fields, 1)
            remedy = f"did you mean {near[0]}?" if near else "use one of " + ", ".join(fields)
            raise InputError(f"{source}: {prefix}{name} is not a known key; {remedy}")
    values = {}
    for name, field in fields.items():
        if "section" in field.metadata:
            values[name] = read_table(
                (sections or {}).get(name, field.metadata["section"]),
                table.get(name, {}),
                source,
                f"{name}.",
            )
        elif name in table:
            try:
                values[name] = field.metadata["check"](table[name])
            except ValueError as wanted:
                quoted = re.search(r"'\s*([-+]?[\d._]+|true|false)\s*'", repr(table[name]), re.I)
                raise InputError(
                    f"{source}: {prefix}{name} is {table[name]!r}; give {wanted}"
                    + ", without quotes" * bool(quoted and "quotes" not in str(wanted))
                ) from None
        elif field.default is REQUIRED:
            raise InputError(f"{source}: {prefix}{name} is missing; add it")
    return kind(**values)
