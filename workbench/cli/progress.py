"""A progress bar on standard error, shown only on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def new_bar(**looks: Any) -> Any:
    from tqdm import tqdm

    return tqdm(leave=False, disable=None, **looks)


@contextmanager
def progress_bar(title: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). The bar goes when all is done, and may come again."""
    bars: list[Any] = []

    def show(done: int, total: int) -> None:
        if not bars and done < total:
            bars.append(new_bar(desc=title, unit=f" {unit}", total=total))
        if bars:
            bars[0].update(done - bars[0].n)
            if done >= total:
                bars.pop().close()

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()
