"""Goes through the statements of a file, and gives the variables that they leave."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

import numpy as np

from solver.formats.matlab import nodes
from solver.formats.matlab.assignment import Assigner, share
from solver.formats.matlab.budget import Budget
from solver.formats.matlab.evaluator import Evaluator
from solver.formats.matlab.functions.library import FUNCTIONS
from solver.formats.matlab.functions.signature import Function
from solver.formats.matlab.nodes import Expression
from solver.formats.matlab.tokens import CLEARING_COMMANDS, SILENT_COMMANDS, MatlabError, Table
from solver.formats.matlab.values import (
    EMPTY,
    EvaluationError,
    Operand,
    Value,
    array,
    from_operand,
    is_cell,
    number,
    scalar,
    settled,
    text,
)

ConstantLists = Mapping[str, Mapping[str, int]]
"""Functions like `idx_bus`, which return named numbers in order."""
_HARMLESS_NAMES = {*FUNCTIONS, "end", "mfilename", "mat2str", "toc", "now", "date", "datestr"}


def interpret(
    program: nodes.Program, constant_lists: ConstantLists, functions: Mapping[str, Function]
) -> tuple[dict[str, Value], dict[str, list[int]]]:
    """The variables, and the lines of each table's rows by the table's last name."""
    interpreter = _Interpreter(Budget(program.symbols), constant_lists, functions)
    with np.errstate(all="ignore"):
        interpreter.run(program.body)
    variables = interpreter.evaluator.variables
    return {name: from_operand(value) for name, value in variables.items()}, interpreter.row_lines


def _returning(constants: Mapping[str, int]) -> Function:
    return Function(lambda: tuple(map(scalar, constants.values())))


class _Interpreter:
    def __init__(
        self, budget: Budget, constant_lists: ConstantLists, functions: Mapping[str, Function]
    ) -> None:
        lists = {name: _returning(constants) for name, constants in constant_lists.items()}
        known = {**FUNCTIONS, **lists, **functions, "exist": Function(self._exists)}
        self.evaluator = Evaluator(known, budget)
        self.row_lines: dict[str, list[int]] = {}
        self._assigner = Assigner(self.evaluator, budget)
        self._budget, self._constant_lists = budget, constant_lists

    def run(self, statements: list[nodes.Statement]) -> str | None:
        """Returns the word that ends the block early: return, break or continue."""
        for statement in statements:
            try:
                if jump := self._execute(statement):
                    return jump
            except EvaluationError as error:
                raise MatlabError(statement.line, str(error)) from None
            except RecursionError:
                raise MatlabError(statement.line, "the expression is too long") from None
        return None

    def _execute(self, statement: nodes.Statement) -> str | None:
        self._budget.passing = 0
        self._budget.spend(1)
        if isinstance(statement, nodes.Assignment):
            self._assign(statement.target, statement.value)
        elif isinstance(statement, nodes.Choice):
            return self.run(self._chosen(statement))
        elif isinstance(statement, nodes.Loop):
            for _ in self._rounds(statement):
                if (jump := self.run(statement.body)) in ("break", "return"):
                    return jump if jump == "return" else None
        elif isinstance(statement, nodes.Command):
            self._command(statement.expression)
        else:
            return statement.word
        return None

    def _assign(self, target: Expression, source: Expression) -> None:
        if isinstance(target, nodes.Brackets) and len(target.rows) == 1 and not target.is_cell:
            values = self.evaluator.outputs(source, len(target.rows[0]))
            for value in values:
                share(value)
            for part, value in zip(target.rows[0], values, strict=True):
                if part != ("~", []):
                    self._assigner.assign(part, value)
                    self._note_lines(part, None)
        elif isinstance(target, nodes.Subscript):
            if _is_empty_brackets(source):
                self._assigner.delete(target)
                self._note_lines(target.owner, None)
            else:
                self._assigner.assign(target, self.evaluator.value(source))
        else:
            self._assigner.assign(target, self.evaluator.value(source))
            self._note_lines(target, source)

    def _note_lines(self, target: Expression, source: Expression | None) -> None:
        if isinstance(target, nodes.Name | nodes.Field) and isinstance(target.name, str):
            written = source.value if isinstance(source, nodes.Literal) else source
            if isinstance(written, Table | nodes.Brackets):
                self.row_lines[target.name] = written.row_lines
            else:
                self.row_lines.pop(target.name, None)

    def _chosen(self, choice: nodes.Choice) -> list[nodes.Statement]:
        subject = None if choice.subject is None else self.evaluator.value(choice.subject)
        for line, test, body in choice.branches:
            try:
                if test is None or self._passes(test, subject):
                    return body
            except EvaluationError as error:
                raise MatlabError(line, str(error)) from None
        return []

    def _passes(self, test: Expression, subject: Operand | None) -> bool:
        if subject is None:
            return self.evaluator.holds(test)
        value = self.evaluator.value(test)
        labels = list(array(value).flat) if is_cell(value) else [value]
        self._budget.spend(3 * len(labels))
        keys = [key if isinstance(key, str) else number(key) for key in (subject, *labels)]
        return keys[0] in keys[1:]

    def _rounds(self, loop: nodes.Loop) -> Iterator[None]:
        if loop.variable is None:
            while self.evaluator.holds(loop.source):
                yield
                self._budget.passing = 0
            return
        variable, values = nodes.Name(loop.variable), array(self.evaluator.value(loop.source))
        size = self._budget.weigh(values)
        share(values)
        self._assigner.assign(variable, EMPTY)
        self._budget.hold(size)
        try:
            for column in range(values.shape[1]):
                self._budget.spend(1 + len(values) / 100)
                # A view would keep all the values in memory after the loop.
                self._assigner.assign(variable, settled(values[:, column : column + 1].copy()))
                yield
        finally:
            self._budget.passing = 0
            self._budget.hold(-size)

    def _command(self, expression: Expression) -> None:
        name, arguments = self.evaluator.as_call(expression) or ("", [])
        self._budget.spend(2)
        if name in SILENT_COMMANDS:
            # Nothing is shown, but a function that we do not know could have an effect.
            self.evaluator.values([part for part in arguments if not self._is_harmless(part)])
        elif name in CLEARING_COMMANDS:
            self._clear(list(map(text, self.evaluator.values(arguments))))
        elif name == "define_constants":
            for constants in self._constant_lists.values():
                for constant, column in constants.items():
                    self._assigner.assign(nodes.Name(constant), scalar(column))
                self._budget.spend(3 * len(constants))
        elif name in ("error", "assert") and arguments:
            if name == "error" or not self.evaluator.holds(arguments[0]):
                said = [part for part in self.evaluator.values(arguments) if isinstance(part, str)]
                raise EvaluationError(f"the file stops with '{name}' {' '.join(said)[:120]!r}")
        else:
            value = self.evaluator.value(expression)
            if name or not isinstance(expression, nodes.Name | nodes.Field):
                self._assigner.assign(nodes.Name("ans"), value)

    def _is_harmless(self, part: object) -> bool:
        self._budget.spend(1)
        if isinstance(part, nodes.Name):
            return part.name in self.evaluator.variables or part.name in _HARMLESS_NAMES
        if isinstance(part, nodes.Literal) or not isinstance(part, tuple | list):
            return True
        return all(map(self._is_harmless, part))

    def _clear(self, words: list[str]) -> None:
        split = words.index("-except") if "-except" in words else len(words)
        chosen, spared = words[:split], words[split + 1 :]
        if chosen in ([], ["all"], ["-all"], ["variables"]):
            chosen = ["*"]
        for word in (*chosen, *spared):
            if len(word) > 100 or not word.replace("*", "x").isidentifier():
                raise EvaluationError(f"'clear' cannot take {word[:40]!r} here")
        self._budget.spend((40 + len(self.evaluator.variables)) * (2 + len(words)))
        for name in list(self.evaluator.variables):
            if _matches(name, chosen) and not _matches(name, spared):
                self._assigner.remove(name)

    def _exists(self, name: Operand, kind: Operand = "") -> Operand:
        found = text(name) in self.evaluator.variables
        if text(kind) != "var" and (kind or not found):
            raise EvaluationError("'exist' can only look for a variable, with 'var'")
        return scalar(found)


def _matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _is_empty_brackets(source: Expression) -> bool:
    """Only these delete. An empty variable on the right side is a mismatch of sizes."""
    written = source.value if isinstance(source, nodes.Literal) else source
    if isinstance(written, nodes.Brackets):
        return not (written.rows or written.is_cell)
    return isinstance(written, Table) and not written.values.size
