"""Starts pypowsybl so that its Java does not write to the user's terminal."""

import os
import threading
from functools import cache
from typing import Any

_STARTING = threading.Lock()


def library() -> Any:
    with _STARTING:
        return _started()


@cache
def _started() -> Any:
    """Java warns, past Python's logging, when it first loads a native library. So we load them."""
    import pypowsybl

    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        network = pypowsybl.network.create_ieee9()
        network.save_to_binary_buffer("BIIDM")
        pypowsybl.loadflow.run_ac(network, provider="OpenLoadFlow")
    finally:
        os.dup2(saved, 2)
        os.close(saved)
    return pypowsybl
