"""Keeps layouts on disk. A cache that is missing, damaged or read-only only costs time."""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from layouts.islands import layout
from layouts.sfdp import sfdp_layout

# Raise this whenever the layout's result changes.
_VERSION = 1
_WORTH_KEEPING_FROM = 200


def cached_layout(
    count: int, edges: NDArray[np.integer], method: str = "stress"
) -> NDArray[np.float64]:
    compute = {"stress": layout, "sfdp": sfdp_layout}[method]
    if count < _WORTH_KEEPING_FROM:
        return compute(count, edges)
    folder = Path(os.environ.get("OPF_WORKBENCH_CACHE") or user_cache_path("opf-workbench"))
    digest = hashlib.sha256(edges.astype("<i8").tobytes()).hexdigest()[:32]
    path = folder / f"{method}-{_VERSION}-{count}-{digest}.npy"
    with suppress(OSError, ValueError, EOFError):
        stored = np.load(path, allow_pickle=False)
        if stored.shape == (count, 2) and np.isfinite(stored).all():
            return np.asarray(stored)
    points = compute(count, edges)
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"{uuid.uuid4().hex}.npy"
        np.save(draft, points)
        draft.replace(path)
    return points
