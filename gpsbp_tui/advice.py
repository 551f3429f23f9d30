"""Advice in the reader's terms: an option on the command line, a key or a field in the app.

The solver writes its advice once, with the command line's options. While the app runs, `worded`
replaces each with the place in the app that does the same.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache

# Options and commands that are no declared setting, and the key for each.
_KEYS = {
    "--antex": "key a on the first screen",
    "--at": "key s",
    "--baselines": "‘Baselines’ under key c",
    "--blq": "key n on the first screen",
    "--control": "‘Control file’ under key c",
    "--ionex": "key n on the first screen",
    "--nav": "key n on the first screen",
    "--stops": "a table of stops",
    "--walk": "key m on its occupation",
    "gpsbp campaign": "key c on the first screen",
    "gpsbp fetch": "key g",
    "gpsbp inspect": "key i on the first screen",
    "gpsbp track": "key m",
}
_KEYS_IN_A_CAMPAIGN = {
    "--antex": "‘ANTEX file’ under key c",
    **dict.fromkeys(("--blq", "--ionex", "--nav"), "key a"),
}
_KEYS_OF_A_BASELINE = {
    "--crs": "in ‘Base position’ under key s",
    "--geoid-error": "‘error 0.03’ after the geoid’s file",
}
_FOR_TRANSFORM = re.compile(r" \(--[a-z-]+ for transform\)|, or --[a-z-]+ for transform")
# What may follow an option as its value: quoted text, a word with a digit, or one of its choices.
_VALUE = (
    r'"[^"]*"(?: or (?P=option) "[^"]*")*|[\w@]*\d[\w@]*(?:\.\d+)?|YYYY-MM-DD'
    r"|ellipsoidal|independent|shift or plane"
)
_NAMED = re.compile(
    rf"(?<![^\s(])(?P<option>--[a-z][a-z-]*)(?: (?P<value>{_VALUE}))?"
    r"|`(?P<command>gpsbp [a-z]+)[^`]*`"
)

# While the app runs, whether a campaign is open in it. None on the command line.
_in_a_campaign: Callable[[], bool] | None = None


def word_for_app(in_a_campaign: Callable[[], bool] | None) -> None:
    """None goes back to the command line's terms."""
    global _in_a_campaign
    _in_a_campaign = in_a_campaign


def names_a_way(words: str) -> bool:
    """Whether the words name an option or a command."""
    return bool(_NAMED.search(words))


def worded(words: str, labels: Mapping[str, str] | None = None) -> str:
    """`labels` are those of the form that shows the words, by the key of each field."""
    if _in_a_campaign is None or not names_a_way(words):
        return words
    fields = {f"--{key.replace('_', '-')}": label for key, label in (labels or {}).items()}
    return in_app_terms(words, campaign=_in_a_campaign(), fields=fields)


def in_app_terms(words: str, *, campaign: bool, fields: Mapping[str, str]) -> str:
    """What the app has no place for is left as it is."""
    places = _places(campaign) | {key: f"the field ‘{label}’" for key, label in fields.items()}

    def place(named: re.Match[str]) -> str:
        option, value = named["option"], named["value"]
        if (found := places.get(option or named["command"])) is None:
            return named[0]
        return f"{value.replace(f' {option} ', ' ')} in {found}" if value else found

    return _NAMED.sub(place, _FOR_TRANSFORM.sub("", words))


@cache
def _places(campaign: bool) -> dict[str, str]:
    from gpsbp_tui.fields import FIELDS, fields_of
    from solver.adjustment import AdjustmentSettings
    from solver.campaign import Correction
    from solver.coordinates import Grid
    from solver.track import Camera

    forms = {
        "under key s": FIELDS,
        "under Enter on tab 2": fields_of(Correction),
        "under key c" if campaign else "under key c of a campaign": fields_of(Grid),
        "under key t": fields_of(AdjustmentSettings),
        "under key P": fields_of(Camera),
    }
    declared = {
        field.option: f"‘{field.label.strip()}’ {where}"
        for where, fields in forms.items()
        for field in fields
    }
    return declared | _KEYS | (_KEYS_IN_A_CAMPAIGN if campaign else _KEYS_OF_A_BASELINE)
