"""Calls into libraries that are optional, talkative, and raise whatever their code runs into."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np

from solver.errors import InputError
from solver.formats.files import refusal


def is_network_of(module: str, value: object) -> bool:
    """Tells without importing the library."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__}
    return (module, "pandapowerNet" if module == "pandapower" else "Network") in kinds


@contextmanager
def library_at_work(module: str, place: str) -> Iterator[None]:
    """Silences the library, and turns every failure into one message about `place`."""
    # The name of our extra is also that of the library's logger.
    extra = "powsybl" if module == "pypowsybl" else module
    noun = "net" if module == "pandapower" else "network"
    if not find_spec(module):
        raise InputError(f"{place}: needs {module}: pip install 'opf-workbench[{extra}]'.")
    logger = logging.getLogger(extra)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise error if str(error).startswith(place) else refusal(place, error) from None
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300].rstrip(".")
        raise InputError(f"{place}: {module} cannot convert this {noun} ({cause}).") from error
    finally:
        logger.setLevel(level)
