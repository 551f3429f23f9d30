"""Station names for programs that take only some names."""

from collections.abc import Callable, Iterable


def fitted_names(
    names: Iterable[str], longest_bytes: int, clean: Callable[[str], str]
) -> dict[str, str]:
    """Each name, cleaned and cut to fit. The results differ even if case is ignored.

    In a clash, a name that needed no change is kept, and the other gets a number.
    """

    def cut(words: str, size: int) -> str:
        return words.encode()[:size].decode(errors="ignore").strip()

    stems = {name: cut(clean(name), longest_bytes) or "_" for name in names}
    fitted: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(stems, key=lambda name: name != stems[name]):
        candidate, number = stems[name], 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{cut(stems[name], longest_bytes - len(f'_{number}'))}_{number}"
        fitted[name] = candidate
        taken.add(candidate.casefold())
    return fitted


def renamings(names: dict[str, str]) -> list[str]:
    return [f"{fitted} stands for {name}" for name, fitted in names.items() if fitted != name]
