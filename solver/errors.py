"""The error that bad input raises, and helpers that word it."""

import difflib
import math
from collections.abc import Collection, Iterable, Sequence
from numbers import Real


class InputError(ValueError):
    """A file, case or setting cannot be used. The message names the place and the cause."""


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    if isinstance(value, str) and value in choices:
        return
    close = difflib.get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    raise InputError(f"Unknown {what} {value!r}; choose from {', '.join(choices)}.{hint}")


def chosen_names(what: str, names: str | Iterable[str], known: Collection[str]) -> tuple[str, ...]:
    """The names in their standard order, from a list or a comma-separated text."""
    if not isinstance(names, Iterable):
        raise InputError(f"Give each {what} by name, not as {names!r}.")
    listed = names.replace(",", " ").split() if isinstance(names, str) else list(names)
    if listed == ["none"]:
        return ()
    for name in listed:
        require_choice(what, name, known)
    return tuple(name for name in known if name in listed)


def require_number(
    what: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    whole: bool = False,
) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    conditions = []
    valid = math.isfinite(number) and (not whole or number.is_integer())
    if above is not None:
        conditions.append(f" above {above:g}")
        valid &= number > above
    if at_least is not None:
        conditions.append(f" of at least {at_least:g}")
        valid &= number >= at_least
    if below is not None:
        conditions.append(f" below {below:g}")
        valid &= number < below
    if not valid:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"The {what} must be {kind}{' and'.join(conditions)}, not {value!r}.")


def counted(count: int, thing: str, plural: str | None = None) -> str:
    return f"{count:,} {thing if count == 1 else plural or thing + 's'}"


def some_of(names: Sequence[object], most: int = 5) -> str:
    """A list for a message, cut short where it would drown the sentence."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
