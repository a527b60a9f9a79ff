"""Nested plain data with arrays, as strict JSON and one block of numbers."""

import json
import math
from typing import Any

import numpy as np

_NUMBER = np.dtype("<f8")


def encode(data: Any) -> tuple[bytes, bytes]:
    """An array stands in the JSON as `{"$array": [first number in the block, *shape]}`."""
    blocks: list[bytes] = []
    count = 0

    def plain(value: Any) -> Any:
        nonlocal count
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$number": repr(value)}
        if isinstance(value, np.ndarray) and value.dtype == object:
            return value.tolist()
        if isinstance(value, np.ndarray):
            blocks.append(value.astype(_NUMBER).tobytes())
            count += value.size
            return {"$array": [count - value.size, *value.shape]}
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, list | tuple) else value

    return json.dumps(plain(data), allow_nan=False).encode(), b"".join(blocks)


def decode(text: bytes, block: bytes = b"") -> Any:
    numbers = np.frombuffer(block, _NUMBER)

    def revived(value: dict[str, Any]) -> Any:
        if "$array" in value:
            first, *shape = value["$array"]
            return numbers[first : first + math.prod(shape)].reshape(shape)
        return float(value["$number"]) if "$number" in value else value

    return json.loads(text, object_hook=revived)
