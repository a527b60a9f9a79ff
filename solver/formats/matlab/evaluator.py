"""Evaluates parsed statements. It refuses what it does not know: skipping would give wrong data."""

import math
from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from solver.formats.matlab import indexing, syntax
from solver.formats.matlab.budget import Budget
from solver.formats.matlab.syntax import Expression
from solver.formats.matlab.tokens import MatlabError, Table
from solver.formats.matlab.values import (
    CONSTANTS,
    FUNCTIONS,
    GENERAL_FUNCTIONS,
    LARGEST_ARRAY,
    EvaluationError,
    Matrix,
    Value,
    matrix,
    operate,
    require_size,
    scalar,
)


class Evaluator:
    """`constant_lists` are functions like `idx_bus`, which return named numbers in order.

    `functions` are the caller's own, and may take any value.
    """

    def __init__(
        self,
        constant_lists: Mapping[str, Mapping[str, int]],
        functions: Mapping[str, Callable[[list[Value]], Value]] | None = None,
    ) -> None:
        self.variables: dict[str, Value] = {}
        self.row_lines: dict[str, list[int]] = {}
        """Where the rows of each table were written, by the table's last name."""
        self._constant_lists = constant_lists
        self._functions = {**GENERAL_FUNCTIONS, **(functions or {})}
        self._extents: list[int] = []
        self._budget = Budget()

    def run(self, statements: list[syntax.Statement]) -> bool:
        """Returns False once a `return` is met."""
        for statement in statements:
            try:
                with np.errstate(all="ignore"):
                    if not self._execute(statement):
                        return False
            except EvaluationError as error:
                raise MatlabError(statement.line, str(error)) from None
            except RecursionError:
                raise MatlabError(statement.line, "the expression is too long") from None
        return True

    def _execute(self, statement: syntax.Statement) -> bool:
        match statement:
            case syntax.Conditional(_, condition, then, otherwise):
                truth = matrix(self._value(condition))
                self._budget.spend_on_pass(truth.size)
                return self.run(then if truth.size and truth.all() else otherwise)
            case syntax.Command(_, "return"):
                return False
            case syntax.Command(_, "define_constants"):
                for constants in self._constant_lists.values():
                    self._budget.spend_on_assignments(len(constants))
                    self.variables |= {name: scalar(value) for name, value in constants.items()}
            case syntax.Command(_, name):
                raise EvaluationError(f"cannot evaluate the statement '{name}'")
            case syntax.Assignment(_, syntax.Brackets(rows), source):
                self._unpack([target for row in rows for target in row], source)
            case syntax.Assignment(_, target, source):
                value = self._value(source)
                self._budget.spend_on(value, _depth(target))
                self._assign(target, value)
                self._note_lines(target, source)
        return True

    def _unpack(self, targets: list[Expression], source: Expression) -> None:
        if isinstance(source, syntax.Subscript) and not source.arguments:
            source = source.owner
        if not (isinstance(source, syntax.Name) and source.name in self._constant_lists):
            raise EvaluationError(f"only {', '.join(self._constant_lists)} return several values")
        constants = self._constant_lists[source.name].values()
        if len(targets) > len(constants):
            raise EvaluationError(f"{source.name} returns only {len(constants)} values")
        for target, constant in zip(targets, constants, strict=False):
            self._assign(target, scalar(constant))

    def _note_lines(self, target: Expression, source: Expression) -> None:
        if isinstance(target, syntax.Name | syntax.Field):
            match source:
                case syntax.Literal(Table(_, row_lines)) | syntax.Brackets(_, row_lines):
                    self.row_lines[target.name] = row_lines
                case _:
                    self.row_lines.pop(target.name, None)

    def _assign(self, target: Expression, value: Value) -> None:
        match target:
            case syntax.Name(name):
                self._budget.spend_on_assignments(1)
                self.variables[name] = value
            case syntax.Field(owner, name):
                struct = self._existing(owner, {})
                if not isinstance(struct, dict):
                    raise EvaluationError(f"the field '{name}' is set on what is not a struct")
                self._budget.spend(len(struct))
                self._assign(owner, struct | {name: value})
            case syntax.Subscript(owner, arguments):
                old, new = matrix(self._existing(owner, np.empty((0, 0)))), matrix(value)
                subscripts = self._subscripts(old, arguments)
                if new.shape == (0, 0):
                    changed = indexing.deleted(old, subscripts)
                else:
                    changed = indexing.assigned(old, subscripts, new)
                self._budget.spend_on_pass(old.size)
                self._budget.spend(max(0, changed.size - old.size))
                self._assign(owner, changed)
            case _:
                raise EvaluationError("the left side of '=' is not a variable")

    def _existing(self, target: Expression, default: Value) -> Value:
        if isinstance(target, syntax.Name):
            return self.variables.get(target.name, default)
        if isinstance(target, syntax.Field):
            struct = self._existing(target.owner, {})
            return struct.get(target.name, default) if isinstance(struct, dict) else default
        raise EvaluationError("arrays of structs are not supported")

    def _value(self, expression: Expression) -> Value:
        value = self._computed(expression)
        if isinstance(expression, syntax.Operation | syntax.Subscript | syntax.Brackets):
            self._budget.spend_on(value)
        return value

    def _computed(self, expression: Expression) -> Value:
        match expression:
            case syntax.Literal(literal):
                if isinstance(literal, Table):
                    return literal.values
                return literal if isinstance(literal, str) else scalar(literal)
            case syntax.Name(name):
                return self._named(name)
            case syntax.Field(owner, name):
                struct = self._value(owner)
                if not isinstance(struct, dict) or name not in struct:
                    raise EvaluationError(f"there is no field '{name}'")
                return struct[name]
            case syntax.Subscript(syntax.Name(name), arguments) if name not in self.variables:
                return self._call(name, arguments)
            case syntax.Subscript(owner, arguments):
                values = matrix(self._value(owner))
                return indexing.select(values, self._subscripts(values, arguments))
            case syntax.Operation(operator, operands):
                return operate(operator, [self._value(operand) for operand in operands])
            case syntax.Brackets(rows, row_lines, is_cell):
                cells = [[self._value(element) for element in row] for row in rows]
                return cells if is_cell else _concatenated(cells, row_lines)

    def _named(self, name: str) -> Value:
        if name == "end" and self._extents:
            return scalar(self._extents[-1])
        if name in self.variables:
            return self.variables[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        raise EvaluationError(f"'{name}' is not defined")

    def _call(self, name: str, arguments: list[Expression]) -> Value:
        if name in self._functions:
            return self._functions[name]([self._value(argument) for argument in arguments])
        if name not in FUNCTIONS:
            raise EvaluationError(f"the function '{name}' is not supported")
        values = [matrix(self._value(argument)).astype(float) for argument in arguments]
        self._budget.spend_on([list(values)])
        try:
            return FUNCTIONS[name](*values)
        except TypeError:
            raise EvaluationError(f"'{name}' cannot take {len(values)} arguments here") from None

    def _subscripts(self, values: Matrix, arguments: list[Expression]) -> indexing.Subscripts:
        if len(arguments) not in (1, 2):
            raise EvaluationError("a table takes one or two indices")
        subscripts: indexing.Subscripts = []
        extents = values.shape if len(arguments) == 2 else (values.size,)
        for argument, extent in zip(arguments, extents, strict=True):
            self._extents.append(extent)
            is_whole = argument == syntax.Operation(":", [])
            subscripts.append(None if is_whole else matrix(self._value(argument)))
            self._extents.pop()
        pairs = zip(subscripts, extents, strict=True)
        sizes = [extent if subscript is None else subscript.size for subscript, extent in pairs]
        # A selection beyond the limit on arrays is refused as such.
        self._budget.spend_on_pass(min(math.prod(sizes), LARGEST_ARRAY) + sum(sizes))
        return subscripts


def _depth(target: Expression) -> int:
    return 1 + _depth(target.owner) if isinstance(target, syntax.Field) else 0


def _concatenated(cells: list[list[Value]], row_lines: list[int]) -> Value:
    if len(cells) == 1 and all(isinstance(part, str) for part in cells[0]):
        require_size(sum(len(part) for part in cells[0]))
        return "".join(map(str, cells[0]))
    require_size(sum(matrix(part).size for row in cells for part in row))
    blocks = []
    for row, line in zip(cells, row_lines, strict=True):
        parts = [part for part in map(matrix, row) if part.size]
        if len({len(part) for part in parts}) > 1:
            raise MatlabError(line, "the parts of this row differ in height")
        if parts:
            blocks.append((line, np.hstack(parts)))
    if not blocks:
        return np.empty((0, 0))
    usual = Counter(block.shape[1] for _, block in blocks).most_common(1)[0][0]
    for line, block in blocks:
        if block.shape[1] != usual:
            raise MatlabError(line, f"this row has {block.shape[1]} values, the others {usual}")
    return np.vstack([block for _, block in blocks])
