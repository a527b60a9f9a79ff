"""Evaluates expressions. It refuses what it does not know: skipping would give wrong data."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from solver.formats.matlab import indexing, nodes
from solver.formats.matlab.budget import COMPUTE, Budget
from solver.formats.matlab.functions.signature import Function
from solver.formats.matlab.nodes import Expression
from solver.formats.matlab.operators import joined, operate
from solver.formats.matlab.tokens import MatlabError, require_equal_widths
from solver.formats.matlab.values import (
    EMPTY,
    FIELD_NAME,
    LARGEST_ARRAY,
    EvaluationError,
    Matrix,
    Operand,
    array,
    cell_array,
    constant,
    flag,
    is_cell,
    logical,
    matrix,
    scalar,
    settled,
    shape_of,
    text,
)

_INDEXING_STEPS = 40
_JOINING_STEPS = 10


class Evaluator:
    def __init__(self, functions: Mapping[str, Function], budget: Budget) -> None:
        self.variables: dict[str, Operand] = {}
        self._functions, self._budget = functions, budget
        self._extents: list[int] = []
        self._methods: dict[type, Callable[[Any], Operand]] = {
            nodes.Literal: self._literal,
            nodes.Name: self._named,
            nodes.Field: self._field,
            nodes.Subscript: self._subscripted,
            nodes.Content: self._content,
            nodes.Operation: self._operation,
            nodes.Brackets: self._brackets,
            nodes.Lambda: self._lambda,
        }

    def value(self, expression: Expression) -> Operand:
        """The callers pay the steps, for all their operands at once."""
        value = self._methods[type(expression)](expression)
        if type(value) is str:
            # Most uses of a text convert it to an array first.
            self._budget.spend(1 + COMPUTE * len(value))
        return value

    def values(self, expressions: list[Expression]) -> list[Operand]:
        """In a list, braces give the content of every cell that they select."""
        found: list[Operand] = []
        self._budget.spend(1 + len(expressions))
        for expression in expressions:
            if isinstance(expression, nodes.Content):
                found += self._contents(expression)
            else:
                found.append(self.value(expression))
        return found

    def outputs(self, expression: Expression, count: int) -> list[Operand]:
        """The right side of `[a, b] = ...`."""
        call = self.as_call(expression)
        found = self._call(*call, count) if call else self.values([expression])
        if len(found) < count:
            raise EvaluationError(f"{count} values are asked for, but only {len(found)} are given")
        return found[:count]

    def as_call(self, expression: Expression) -> tuple[str, list[Expression]] | None:
        owner, arguments = (
            expression if isinstance(expression, nodes.Subscript) else (expression, [])
        )
        is_call = isinstance(owner, nodes.Name) and owner.name not in self.variables
        return (owner.name, arguments) if is_call and isinstance(owner, nodes.Name) else None

    def holds(self, condition: Expression) -> bool:
        truth = logical(self.value(condition))
        self._budget.spend(5 + COMPUTE * truth.size)
        return 0 < truth.size == np.count_nonzero(truth)

    def field_name(self, field: nodes.Field) -> str:
        if isinstance(field.name, str):
            return field.name
        if not FIELD_NAME.fullmatch(name := text(self.value(field.name))):
            raise EvaluationError(f"{name[:40]!r} cannot be the name of a field")
        return name

    def subscripts(self, values: Matrix, arguments: list[Expression]) -> indexing.Subscripts:
        if len(arguments) not in (1, 2):
            raise EvaluationError("a table takes one or two indices")
        subscripts: indexing.Subscripts = []
        extents = values.shape if len(arguments) == 2 else (values.size,)
        for argument, extent in zip(arguments, extents, strict=False):
            if type(argument) is nodes.Operation and argument == (":", []):
                subscripts.append(None)
            else:
                self._extents.append(extent)
                subscripts.append(matrix(self.value(argument)))
                self._extents.pop()
        return subscripts

    def spend_on_indexing(self, values: Matrix, subscripts: indexing.Subscripts) -> None:
        extents = values.shape if len(subscripts) == 2 else (values.size,)
        pairs = zip(subscripts, extents, strict=True)
        sizes = [extent if subscript is None else subscript.size for subscript, extent in pairs]
        # A selection beyond the limit on arrays is refused as such.
        touched = min(math.prod(sizes), LARGEST_ARRAY) + sum(sizes)
        self._budget.spend(_INDEXING_STEPS + COMPUTE / 4 * touched)

    def _literal(self, literal: nodes.Literal) -> Operand:
        value = literal.value
        if isinstance(value, float):
            return constant(value)
        return value if isinstance(value, str) else value.values

    def _named(self, node: nodes.Name) -> Operand:
        name = node.name
        if name in self.variables:
            return self.variables[name]
        if name == "end" and self._extents:
            return scalar(self._extents[-1])
        if name not in self._functions:
            raise EvaluationError(f"'{name}' is not defined")
        return self._call(name, [], 1)[0]

    def _field(self, field: nodes.Field) -> Operand:
        self._budget.spend(1)
        struct, name = self.value(field.owner), self.field_name(field)
        if not isinstance(struct, dict) or name not in struct:
            raise EvaluationError(f"there is no field '{name}'")
        return struct[name]

    def _subscripted(self, node: nodes.Subscript) -> Operand:
        if isinstance(node.owner, nodes.Name) and node.owner.name not in self.variables:
            return self._call(node.owner.name, node.arguments, 1)[0]
        return settled(self._selected(array(self.value(node.owner)), node.arguments))

    def _selected(self, values: Matrix, arguments: list[Expression]) -> Matrix:
        subscripts = self.subscripts(values, arguments)
        if place := indexing.single_place(values.shape, subscripts):
            self._budget.spend(6)
            return values[place[0] : place[0] + 1, place[1] : place[1] + 1].copy()
        self.spend_on_indexing(values, subscripts)
        self._budget.note_result(chosen := indexing.select(values, subscripts))
        return chosen

    def _contents(self, node: nodes.Content) -> list[Operand]:
        if not is_cell(cells := self.value(node.owner)):
            raise EvaluationError("only a cell array is indexed with braces")
        return list(self._selected(array(cells), node.arguments).T.flat)

    def _content(self, node: nodes.Content) -> Operand:
        if len(contents := self._contents(node)) != 1:
            raise EvaluationError(f"the braces select {len(contents)} cells, where one is needed")
        return contents[0]

    def _operation(self, node: nodes.Operation) -> Operand:
        operator, operands = node
        if operator in ("&&", "||"):
            first = self._single_truth(operands[0])
            return flag(first if first == (operator == "||") else self._single_truth(operands[1]))
        return operate(operator, [self.value(operand) for operand in operands], self._budget)

    def _single_truth(self, expression: Expression) -> bool:
        self._budget.spend(4)
        if (truth := logical(self.value(expression))).size != 1:
            raise EvaluationError("'&&' and '||' take single values; use '&', '|', any or all")
        return bool(truth.item())

    def _brackets(self, node: nodes.Brackets) -> Operand:
        result = self._cells(node.rows) if node.is_cell else self._table(node)
        self._budget.note_result(result)
        return result

    def _cells(self, written: list[list[Expression]]) -> Matrix:
        rows = [row for row in map(self.values, written) if row]
        width = max(map(len, rows), default=0)
        self._budget.spend(_JOINING_STEPS + len(rows) * width)
        # Lists from Python may differ in length, and are written as they are.
        items = [item for row in rows for item in (*row, *[EMPTY] * (width - len(row)))]
        return cell_array(items, (width, len(rows))).T

    def _table(self, node: nodes.Brackets) -> Operand:
        rows = [self._row(*row) for row in zip(node.rows, node.row_lines, strict=True)]
        filled = [k for k, row in enumerate(rows) if 0 not in shape_of(row)]
        if not any(map(is_cell, rows)):
            widths = [shape_of(rows[k])[1] for k in filled]
            require_equal_widths(widths, [node.row_lines[k] for k in filled])
        self._budget.spend(_JOINING_STEPS * (1 + len(rows)))
        return joined(rows, 0)

    def _row(self, elements: list[Expression], line: int) -> Operand:
        numbers = [e.value for e in elements if type(e) is nodes.Literal and type(e.value) is float]
        if len(numbers) == len(elements):
            self._budget.spend(len(numbers))
            return np.array([numbers])
        parts = self.values(elements)
        self._budget.spend(_JOINING_STEPS + 3 * len(parts))
        try:
            row = joined(parts, 1)
        except EvaluationError as error:
            raise MatlabError(line, str(error)) from None
        if len(parts) > 1:
            self._budget.note_result(row)
        return row

    def _lambda(self, _: nodes.Lambda) -> Operand:
        raise EvaluationError("a function handle is supported only inside arrayfun and cellfun")

    def _call(self, name: str, arguments: list[Expression], count: int) -> list[Operand]:
        if name in ("arrayfun", "cellfun") and len(arguments) > 1:
            results = [self._mapped(name, arguments[0], self.values(arguments[1:]))]
        elif name in self._functions:
            results = self._functions[name].call(name, self.values(arguments), count, self._budget)
        else:
            raise EvaluationError(f"the function '{name}' is not supported")
        for result in results:
            self._budget.note_result(result)
        return results

    def _mapped(self, name: str, function: Expression, arguments: list[Operand]) -> Operand:
        is_uniform = True
        match arguments:
            case [_, *_, str(option), setting] if "uniformoutput".startswith(option.lower()):
                is_uniform, arguments = bool(logical(setting).all()), arguments[:-2]
        inputs = [array(argument) for argument in arguments]
        if len({given.shape for given in inputs}) != 1:
            raise EvaluationError(f"'{name}' takes arrays of one size")
        if name == "cellfun" and not all(map(is_cell, inputs)):
            raise EvaluationError("'cellfun' takes cell arrays")
        parameters, body = _parameters_and_body(function, len(inputs))
        outer, results = self.variables, []
        self._budget.spend(40 + len(outer))
        self.variables = dict(outer)
        for column, row in np.ndindex(inputs[0].shape[::-1]):
            self._budget.spend(8 * len(inputs))
            for parameter, given in zip(parameters, inputs, strict=True):
                entry = given[row : row + 1, column : column + 1]
                self.variables[parameter] = entry[0, 0] if name == "cellfun" else settled(entry)
            results.append(self.value(body))
        self.variables = outer
        if not is_uniform:
            return cell_array(results, inputs[0].shape)
        if any(matrix(result).size != 1 for result in results):
            raise EvaluationError(f"'{name}' needs single values, or 'UniformOutput', false")
        return array(joined(results, 0)).reshape(inputs[0].shape, order="F")


def _parameters_and_body(function: Expression, count: int) -> tuple[list[str], Expression]:
    match function:
        case nodes.Lambda(list(parameters), body) if len(parameters) == count:
            return parameters, body
        case nodes.Lambda(None, nodes.Name(name)) | nodes.Literal(str(name)):
            parameters = [f"argument {k}" for k in range(count)]
            return parameters, nodes.Subscript(nodes.Name(name), [*map(nodes.Name, parameters)])
    raise EvaluationError("the first argument must be a function with a parameter for each array")
