"""Records to TOML tables and back, by the names and types of their fields.

Reading forgives what people type: blanks around a name, a number in quotes, one item for a list.
Text that such reading would change, as a name with a line break, is written in a form that it
leaves alone: `{ url_encoded = "A%0AB" }`. So whatever is written is read back equal.
"""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass, replace
from datetime import date, datetime
from pathlib import Path, PureWindowsPath
from typing import Any, Literal, TypeVar, cast, get_args, get_origin
from urllib.parse import quote, unquote

from solver.core import (
    Accuracy,
    Cut,
    Declaration,
    FreeText,
    InputError,
    Position,
    Sector,
    Slant,
    bare_kind,
    declarations,
    item_kind,
)
from solver.formats.notations import Notation, notation_for, notation_of
from solver.formats.toml_table import NONE, TomlTable, is_blank
from solver.formats.typed import HIGHEST_MARK_M

T = TypeVar("T")

_EXACT = "url_encoded"
# Records that may also be written as they are on the command line.
_TYPED_WHOLE = (Accuracy, Slant, tuple[Sector, ...], tuple[Cut, ...])
# No setting comes near this, and arithmetic on a larger number overflows.
_LARGEST_NUMBER = 1e300


def read_record(table: TomlTable, record: type[T], usual: T | None = None) -> T:
    """Keys that are left out take their values from `usual`, or else their defaults."""
    return build_record(table, record, read_values(table, declarations(record)), usual)


def read_values(table: TomlTable, declared: Iterable[Declaration]) -> dict[str, Any]:
    """By field name, the values that the table gives."""
    values: dict[str, Any] = {}
    for each in declared:
        given = table.raw(each.name)
        if is_blank(given):
            if each.optional and given is not None:
                values[each.name] = None
        elif is_dataclass(each.default):  # which fills in the keys that are left out
            values[each.name] = read_record(table.table(each.name), each.kind, each.default)
        elif each.unit == "m" and isinstance(given, str):
            values[each.name] = _typed(table, each.name, notation_for(each), given)
        else:
            values[each.name] = read_value(table, each.name, each.kind, given)
    return values


def build_record(
    table: TomlTable, record: type[T], values: Mapping[str, Any], usual: Any = None
) -> T:
    """Call it when all the table's keys have been asked for: any other key is refused.

    A field without a default may hold the `remedy` for its absence in its metadata.
    """
    table.refuse_unknown_keys()
    for each in fields(cast(Any, record)) if usual is None else ():
        if each.name not in values and each.default is each.default_factory is MISSING:
            remedy = each.metadata.get("remedy", f"Add {each.name} to that section.")
            table.refuse(each.name, "is missing", remedy)
    try:
        built: T = record(**values) if usual is None else replace(usual, **values)
    except InputError as error:
        table.refuse_whole(error)
    return built


def read_value(table: TomlTable, key: str, kind: Any, given: Any) -> Any:
    """`given`, which `table` holds under `key`, as a value of the type `kind`."""
    texts = given if isinstance(given, list) and item_kind(kind) else [given]
    if kind in _TYPED_WHOLE and texts and all(isinstance(text, str) for text in texts):
        return _typed(table, key, notation_of(kind), ";".join(texts))
    if is_dataclass(item_kind(kind)):
        return tuple(read_record(row, item_kind(kind)) for row in table.tables(key))
    if is_dataclass(kind) and isinstance(kind, type):
        return read_record(table.table(key), kind)
    if get_origin(kind) is Mapping:
        pairs = table.table(key).as_written().items()
        return {
            name: read_value(table, f"{key}.{name}", get_args(kind)[1], item)
            for name, item in pairs
        }
    try:
        return _plain_value(kind, given, table.folder)
    except InputError as error:
        table.refuse(key, error.cause.rstrip("."), error.remedy)


def _typed(table: TomlTable, key: str, notation: Notation, text: str) -> Any:
    try:
        return notation.parse(text.strip())
    except InputError as error:
        table.refuse(key, f"cannot be read. {error.cause}".rstrip("."), error.remedy)


def _plain_value(kind: Any, given: Any, folder: Path) -> Any:
    """Raises an InputError whose cause completes a sentence that begins with the key."""
    bare = bare_kind(kind)
    if item := item_kind(bare):
        values: list[Any] = []
        for each in given if isinstance(given, list) else [given]:
            if kind is not bare and isinstance(each, str | int):  # it may list several: "G05, G12"
                values += _parsed(kind, _text(each))
            elif not is_blank(each):
                values.append(_plain_value(item, each, folder))
        return tuple(values)
    if isinstance(given, dict) and set(given) == {_EXACT} and bare in (str, Path):
        with suppress(UnicodeError):
            text = unquote(str(given[_EXACT]), errors="surrogatepass")
            return Path(os.path.normpath(folder / text)) if kind is Path else text
    if kind is Path:
        return _file(_text(given), folder)
    if get_origin(kind) is Literal:
        if (word := _text(given).lower()) not in get_args(kind):
            raise _wrong(given, f"Use {', '.join(get_args(kind))}.")
        return word
    if bare is str:
        loose = kind == FreeText and isinstance(given, float | date)  # typed without quotes
        return str(given) if loose else _parsed(kind, _text(given))
    if kind is bool:
        if not isinstance(given, bool):
            raise _wrong(given, "Give true or false, without quotes.")
        return given
    if bare is datetime:
        if isinstance(given, datetime) and given.tzinfo is None:
            return given
        return _parsed(kind, given.isoformat() if isinstance(given, date) else str(given))
    if isinstance(given, str):
        return _parsed(kind, given)
    if kind == Position:
        if not isinstance(given, list) or len(given) != 3 or not all(map(_is_number, given)):
            raise _wrong(given, "Give [X, Y, Z] in metres.")
        in_degrees = max(map(abs, given[:2])) <= 360 and abs(given[2]) < HIGHEST_MARK_M
        return (
            _parsed(kind, "{:.12f}; {:.12f}; {:.6f}".format(*given))
            if in_degrees and any(given)
            else tuple(map(float, given))
        )
    if not _is_number(given):
        raise _wrong(given, "Give a number.")
    return _parsed(kind, str(given))


def _is_number(given: Any) -> bool:
    return type(given) in (int, float) and abs(given) < _LARGEST_NUMBER


def _text(given: Any) -> str:
    if type(given) not in (str, int):
        raise _wrong(given, "Give text in quotes.")
    text = str(given).strip()
    if re.search(r"[\x00-\x1f]", text):  # "field\new" holds a line break
        raise InputError("", "holds a control character", "Write paths with / in place of \\.")
    return text


def _parsed(kind: Any, text: str) -> Any:
    try:
        return notation_of(kind).parse(text)
    except InputError as error:
        raise InputError("", f"cannot be read. {error.cause}", error.remedy) from None


def _wrong(given: Any, remedy: str) -> InputError:
    return InputError("", f"is {given}", remedy)


def _file(text: str, folder: Path) -> Path:
    if os.name != "nt" and PureWindowsPath(text).drive:
        return Path(text)  # missing here, and best reported as it was written
    given = os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 (never raises)
    return Path(os.path.normpath(folder / given))


def record_table(record: Any, folder: Path) -> dict[str, Any]:
    """Every field that has a value, so that a later change of a default changes no result.

    Paths are written as seen from `folder`, which must be resolved.
    """
    table = {}
    for each in declarations(record):
        value = getattr(record, each.name)
        empty = value is None or value is False or value in ("", (), [], {})
        if not (empty and value == each.default):
            table[each.name] = toml_value(each.kind, value, folder)
            if table[each.name] == {} and is_dataclass(each.default):
                del table[each.name]
    return table


def toml_value(kind: Any, value: Any, folder: Path) -> Any:
    """What `read_value` turns back into `value`."""
    if value is None:
        return NONE
    if is_dataclass(value):
        return record_table(value, folder)
    if isinstance(value, Mapping):
        return {name: toml_value(get_args(kind)[1], item, folder) for name, item in value.items()}
    if kind is Path:
        text = _relative_path(Path(value), folder)
        return _spelled(text, kind, Path(os.path.normpath(folder / text)), folder)
    if isinstance(value, str):
        return _spelled(value, kind, value, folder)
    if kind is not bare_kind(kind) and isinstance(value, tuple | list):
        return [_spelled(item, kind, (item,), folder) for item in value]
    if isinstance(value, tuple | list):
        return [toml_value(item_kind(kind) or float, item, folder) for item in value]
    return float(value) if kind is float else value


def _spelled(text: str, kind: Any, meant: Any, folder: Path) -> str | dict[str, str]:
    with suppress(InputError):
        if text.isprintable() and not is_blank(text) and _plain_value(kind, text, folder) == meant:
            return text
    return {_EXACT: quote(text, safe="/ ", errors="surrogatepass")}


def _relative_path(file: Path, folder: Path) -> str:
    given = file.absolute()
    target = given.resolve() if os.path.isdir(given) else given.parent.resolve() / given.name  # noqa: PTH112
    try:
        return Path(os.path.relpath(target, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return target.as_posix()
