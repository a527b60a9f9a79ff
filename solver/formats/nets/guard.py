"""Calls into pandapower, which is optional, talkative, and raises whatever its code runs into."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np

from solver.errors import InputError
from solver.formats.files import refusal


def is_net(value: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__)


@contextmanager
def pandapower_at_work(place: str) -> Iterator[None]:
    """Turns every failure into one message about `place`."""
    if not find_spec("pandapower"):
        raise InputError(f"{place}: needs pandapower: pip install 'opf-workbench[pandapower]'.")
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise refusal(place, error) from None
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(".")
        raise InputError(f"{place}: pandapower cannot convert this net ({cause}).") from error
    finally:
        logger.setLevel(level)
