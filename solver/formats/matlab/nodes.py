"""The expressions and statements that the parser makes."""

from __future__ import annotations

from typing import NamedTuple

from solver.formats.matlab.tokens import Table


class Literal(NamedTuple):
    value: float | str | Table


class Name(NamedTuple):
    name: str


class Field(NamedTuple):
    owner: Expression
    name: str | Expression


class Subscript(NamedTuple):
    """Indexing or a call; only the variables in scope can tell which."""

    owner: Expression
    arguments: list[Expression]


class Content(NamedTuple):
    """Indexing with braces."""

    owner: Expression
    arguments: list[Expression]


class Operation(NamedTuple):
    """Without operands, ':' is a whole dimension and '~' an output that is not wanted."""

    operator: str
    operands: list[Expression]


class Brackets(NamedTuple):
    rows: list[list[Expression]]
    row_lines: list[int]
    is_cell: bool


class Lambda(NamedTuple):
    """`@(x) body`, or without parameters `@name`."""

    parameters: list[str] | None
    body: Expression


Expression = Literal | Name | Field | Subscript | Content | Operation | Brackets | Lambda


class Assignment(NamedTuple):
    line: int
    target: Expression
    value: Expression


class Command(NamedTuple):
    """An expression that stands alone."""

    line: int
    expression: Expression


class Jump(NamedTuple):
    line: int
    word: str


class Branch(NamedTuple):
    line: int
    test: Expression | None
    """None after `else` and `otherwise`."""
    body: list[Statement]


class Choice(NamedTuple):
    """An `if`, or with a subject a `switch`."""

    line: int
    subject: Expression | None
    branches: list[Branch]


class Loop(NamedTuple):
    """A `while` and its condition, or with a variable a `for` and its values."""

    line: int
    variable: str | None
    source: Expression
    body: list[Statement]


Statement = Assignment | Command | Jump | Choice | Loop


class Program(NamedTuple):
    outputs: list[str]
    body: list[Statement]
    symbols: int
