"""Collects what a conversion drops or approximates, as one warning for each kind."""

from collections.abc import Iterable

from solver.errors import some_of


class Notes:
    def __init__(self) -> None:
        self._subjects: dict[str, dict[object, None]] = {}

    def add(self, sentence: str, *subjects: object) -> None:
        self._subjects.setdefault(sentence, {}).update(dict.fromkeys(subjects))

    def add_any(self, sentence: str, subjects: Iterable[object]) -> None:
        if listed := list(subjects):
            self.add(sentence, *listed)

    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{sentence} {some_of(list(subjects))}." if subjects else f"{sentence}."
            for sentence, subjects in self._subjects.items()
        )
