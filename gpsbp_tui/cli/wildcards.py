"""Expanding `*` and `?` in file names, which cmd and PowerShell leave to the program."""

import argparse
import glob
import os
from collections.abc import Sequence
from pathlib import Path

from solver.core import InputError


def expand_wildcards(parser: argparse.ArgumentParser, words: Sequence[str]) -> list[str]:
    """The words, with each pattern replaced by the files that it matches, sorted by name.

    Only a word that names files to read is a pattern, and only if no file has exactly that name. A
    pattern that matches nothing is kept, for the command to report.
    """
    options = {flag: action for action in parser._actions for flag in action.option_strings}
    expanded: list[str] = []
    option: argparse.Action | None = None  # the one whose value comes next
    for word in words:
        flag, equals, value = word.partition("=")
        if flag in options:
            option = options[flag] if options[flag].nargs != 0 else None
            expanded.append(flag if equals and option else word)
            if not (equals and option):
                continue
            if not (_reads_files(option) and _matches(value)):
                expanded[-1], option = word, None
                continue
            word = value
        found = _matches(word) if option is None or _reads_files(option) else []
        expanded += _as_values(option, word, found) if found else [word]
        if option and option.nargs not in ("*", "+"):
            option = None
    return expanded


def _reads_files(option: argparse.Action) -> bool:
    """An output's name is never a pattern: a file that it happened to match would be replaced."""
    names_files = option.type is Path or str(option.metavar).startswith(("FILE", "PATH"))
    return names_files and not option.dest.startswith(("out", "save", "into", "record"))


def _matches(word: str) -> list[str]:
    if not {"*", "?"} & set(word) or "://" in word or os.path.lexists(word):
        return []
    # Brackets are common in the names of copies and folders, and no wildcard on Windows.
    found = sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207
    return [os.path.join(os.curdir, n) if n[0] == "-" else n for n in found]  # noqa: PTH118


def _as_values(option: argparse.Action | None, word: str, found: list[str]) -> list[str]:
    """An option that takes one file at a time is repeated, if it may be."""
    if option is None or option.nargs in ("*", "+") or len(found) == 1:
        return found
    flag = option.option_strings[-1]
    if isinstance(option, argparse._StoreAction):
        cause = f"{word} matches {len(found)} files, and {flag} takes one."
        raise InputError("Several files", cause, f"Name one, such as {found[0]}.")
    return [each for name in found for each in (flag, name)][1:]
