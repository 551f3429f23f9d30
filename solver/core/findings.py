"""A verdict and its reasons, for a baseline, an adjustment or a campaign."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Literal

Verdict = Literal["pass", "flag", "fail"]


@dataclass(frozen=True)
class Finding:
    """One reason for the verdict. A `note` informs and leaves the verdict alone."""

    level: Literal["note", "flag", "fail"]
    code: str  # stable, for scripts: `float`, `moved`, `blunder`
    text: str
    advice: str = ""

    @property
    def sentences(self) -> str:
        """What is wrong, then what to do."""
        return f"{self.text} {self.advice}".strip()


def gravest_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    order = ("fail", "flag", "note")
    return tuple(sorted(findings, key=lambda finding: order.index(finding.level)))


def by_file_names(findings: Iterable[Finding], files: Iterable[PurePath]) -> list[Finding]:
    """The findings with each path shortened to the file's name, unless two files share that."""
    paths = set(files)
    counts = Counter(path.name for path in paths)
    names = {str(path): path.name for path in paths if counts[path.name] == 1}
    folders = {str(path.parent) for path in paths}

    def short(words: str) -> str:
        if any(folder in words for folder in folders):
            for path in sorted(names, key=len, reverse=True):
                words = words.replace(path, names[path])
        return words

    return [replace(each, text=short(each.text), advice=short(each.advice)) for each in findings]


def gravest(levels: Iterable[str]) -> Verdict:
    """The verdict that verdicts, or the levels of findings, come to together."""
    found = set(levels)
    return "fail" if "fail" in found else "flag" if "flag" in found else "pass"


class Judged:
    """A result whose verdict follows from its findings."""

    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> Verdict:
        return gravest(finding.level for finding in self.findings)

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why the verdict is not a pass, each with what to do."""
        return tuple(f.sentences for f in self.findings if f.level != "note")
