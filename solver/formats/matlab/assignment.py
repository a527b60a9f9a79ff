"""Stores values in variables. An array is copied only when another variable may hold it too."""

import numpy as np

from solver.formats.matlab import indexing, nodes
from solver.formats.matlab.budget import COMPUTE, COPY, Budget, places
from solver.formats.matlab.evaluator import Evaluator
from solver.formats.matlab.nodes import Expression
from solver.formats.matlab.values import (
    EMPTY,
    EvaluationError,
    Matrix,
    Operand,
    array,
    cell_array,
    holds_only_texts,
    is_cell,
    settled,
    shape_of,
)

_KINDS = {"f": "numbers", "b": "numbers", "O": "cells", "U": "text"}


def share(value: Operand) -> None:
    """Makes its arrays read-only, so that the next change to one of them copies it."""
    if isinstance(value, dict):
        for inner in value.values():
            share(inner)
    elif isinstance(value, np.ndarray):
        value.setflags(write=False)
        if isinstance(value.base, np.ndarray):
            value.base.setflags(write=False)
        if value.dtype.kind == "O" and not holds_only_texts(value):
            for inner in value.flat:
                share(inner)


class Assigner:
    def __init__(self, evaluator: Evaluator, budget: Budget) -> None:
        self._evaluator, self._budget = evaluator, budget

    def assign(self, target: Expression, value: Operand) -> None:
        self._budget.passing = 0
        self._budget.spend(4)
        if isinstance(target, nodes.Subscript):
            if is_cell(value):
                self._budget.hold(self._budget.weigh(value, _depth(target)))
                share(value)
            self._set_entries(target, array(value))
        else:
            size = self._budget.weigh(value, _depth(target))
            share(value)
            old = self._existing(target)
            self._budget.hold(size - (0 if old is None else self._budget.weigh(old)))
            self._store(target, value)

    def delete(self, target: nodes.Subscript) -> None:
        old = array(self._evaluator.value(target.owner))
        subscripts = self._evaluator.subscripts(old, target.arguments)
        self._evaluator.spend_on_indexing(old, subscripts)
        self._replace(target.owner, old, indexing.deleted(old, subscripts))

    def remove(self, name: str) -> None:
        self._budget.hold(-self._budget.weigh(self._evaluator.variables.pop(name)))

    def _store(self, target: Expression, value: Operand) -> None:
        if isinstance(target, nodes.Name):
            self._evaluator.variables[target.name] = value
        elif isinstance(target, nodes.Field):
            name, struct = self._evaluator.field_name(target), self._existing(target.owner)
            if struct is None or shape_of(struct) == (0, 0):
                struct = {}
            if not isinstance(struct, dict):
                raise EvaluationError(f"the field '{name}' is set on what is not a struct")
            self._budget.spend(2 + len(struct) / 30)
            self._store(target.owner, struct | {name: value})
        elif isinstance(target, nodes.Content):
            self._budget.spend(2)
            self._set_entries(target, cell_array([value], (1, 1)))

    def _set_entries(self, target: nodes.Subscript | nodes.Content, new: Matrix) -> None:
        held = self._existing(target.owner)
        old = np.empty((0, 0), new.dtype) if held is None else array(held)
        if old.dtype != new.dtype:
            self._budget.spend(6 + COPY * new.size)
            old, new = _of_one_kind(old, new)
        subscripts = self._evaluator.subscripts(old, target.arguments)
        place = indexing.single_place(old.shape, subscripts)
        if place and new.size == 1 and indexing.is_private(old):
            self._budget.spend(4)
            old[place] = new[0, 0]
            return
        self._evaluator.spend_on_indexing(old, subscripts)
        if new.size == 1 and new.dtype == object and not place:
            self._spread(target, old, subscripts, new)
        self._replace(target.owner, old, indexing.assigned(old, subscripts, new))

    def _spread(
        self, target: Expression, old: Matrix, subscripts: indexing.Subscripts, cell: Matrix
    ) -> None:
        """One cell that fills many places counts in each."""
        count = indexing.count(old.shape, subscripts)
        if count != 1 and isinstance(target, nodes.Content):
            raise EvaluationError(f"the braces select {count} cells, where one is needed")
        self._budget.hold(max(count - 1, 0) * self._budget.weigh(cell))

    def _replace(self, target: Expression, old: Matrix, changed: Matrix) -> None:
        if changed is not old:
            self._budget.spend((COMPUTE if changed.dtype.kind == "U" else COPY) * places(changed))
            self._budget.hold(places(changed) - places(old))
            self._store(target, settled(changed))

    def _existing(self, target: Expression) -> Operand | None:
        if isinstance(target, nodes.Name):
            return self._evaluator.variables.get(target.name)
        self._budget.spend(1)
        if isinstance(target, nodes.Field):
            struct, name = self._existing(target.owner), self._evaluator.field_name(target)
            return struct.get(name) if isinstance(struct, dict) else None
        if isinstance(target, nodes.Content):
            cells = self._existing(target.owner)
            if not (isinstance(cells, np.ndarray) and is_cell(cells)):
                return None
            subscripts = self._evaluator.subscripts(cells, target.arguments)
            place = indexing.single_place(cells.shape, subscripts)
            return cells[place] if place else None
        if isinstance(target, nodes.Subscript):
            raise EvaluationError("arrays of structs are not supported")
        raise EvaluationError("the left side of '=' is not a variable")


def _of_one_kind(old: Matrix, new: Matrix) -> tuple[Matrix, Matrix]:
    kinds = _KINDS[old.dtype.kind], _KINDS[new.dtype.kind]
    if kinds[0] != kinds[1]:
        if old.shape == (0, 0) and kinds == ("numbers", "cells"):
            return EMPTY.astype(object), new
        raise EvaluationError(f"cannot put {kinds[1]} into an array of {kinds[0]}")
    # MATLAB would store 1 here, and Octave the number.
    if old.dtype == bool and not ((new == 0) | (new == 1)).all():
        raise EvaluationError("a logical mask takes only 0 and 1; convert it with double first")
    return old, new.astype(old.dtype)


def _depth(target: Expression) -> int:
    if isinstance(target, nodes.Field | nodes.Content | nodes.Subscript):
        return 1 + _depth(target.owner)
    return 0
