"""The sign or code in which a case gives its costs."""

import unicodedata

from solver.errors import InputError

DOLLAR = "$"
_LONGEST = 8


def is_currency(text: object) -> bool:
    """Only letters and currency signs, so that it is safe in any label."""
    if not isinstance(text, str) or not 0 < len(text) <= _LONGEST:
        return False
    return all(sign.isalpha() or unicodedata.category(sign) == "Sc" for sign in text)


def check_currency(text: object) -> None:
    if not is_currency(text):
        raise InputError(
            f"the currency {str(text)[:40]!r} is not a sign or a code, such as € or EUR"
        )
