"""Parses MATLAB tokens into statements."""

from __future__ import annotations

from dataclasses import dataclass

from solver.formats.matlab.tokens import MatlabError, Table, Token, tokenise
from solver.formats.matlab.values import DEEPEST_NESTING

_PRECEDENCE = {
    "||": 1,
    "&&": 2,
    "|": 3,
    "&": 4,
    **dict.fromkeys(("==", "~=", "!=", "<", "<=", ">", ">="), 5),
    ":": 6,
    **dict.fromkeys(("+", "-"), 7),
    **dict.fromkeys(("*", "/", ".*", "./"), 8),
}
_SEPARATORS = ("newline", ";", ",")
_UNSUPPORTED = {"for", "parfor", "while", "switch", "try", "global", "persistent"}
_CLOSES_A_BLOCK = {"end", "endif", "endfunction", "else", "elseif", "function"}


@dataclass(frozen=True)
class Literal:
    value: float | str | Table


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Field:
    owner: Expression
    name: str


@dataclass(frozen=True)
class Subscript:
    """Indexing or a call; only the variables in scope can tell which."""

    owner: Expression
    arguments: list[Expression]


@dataclass(frozen=True)
class Operation:
    """A colon without operands stands for a whole dimension."""

    operator: str
    operands: list[Expression]


@dataclass(frozen=True)
class Brackets:
    rows: list[list[Expression]]
    row_lines: list[int]
    is_cell: bool


Expression = Literal | Name | Field | Subscript | Operation | Brackets


@dataclass(frozen=True)
class Assignment:
    line: int
    target: Expression
    value: Expression


@dataclass(frozen=True)
class Command:
    line: int
    name: str


@dataclass(frozen=True)
class Conditional:
    line: int
    condition: Expression
    then: list[Statement]
    otherwise: list[Statement]


Statement = Assignment | Command | Conditional


@dataclass(frozen=True)
class Program:
    outputs: list[str]
    body: list[Statement]


def parse(source: str) -> Program:
    return _Parser(list(tokenise(source))).program()


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self._position = 0
        self._depth = 0

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self, kind: str | None = None) -> Token:
        token = self._next
        if token.kind == "eof" or kind not in (None, token.kind):
            raise self._unexpected()
        self._position += 1
        return token

    def _accept(self, *kinds: str) -> bool:
        found = self._next.kind in kinds
        self._position += found
        return found

    def _accept_word(self, *words: str) -> bool:
        return self._next.text in words and self._accept("name")

    def _skip_separators(self) -> None:
        while self._accept(*_SEPARATORS):
            pass

    def _unexpected(self) -> MatlabError:
        token = self._next
        if token.kind == "eof":
            return MatlabError(token.line, "the file ends in the middle of a statement")
        found = "end of line" if token.kind == "newline" else repr(token.text[:40])
        return MatlabError(token.line, f"unexpected {found}")

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise MatlabError(self._next.line, f"nested more than {DEEPEST_NESTING} levels deep")

    def program(self) -> Program:
        self._skip_separators()
        outputs = self._signature() if self._accept_word("function") else []
        body = self._block()
        if outputs and self._accept_word("end", "endfunction"):
            self._skip_separators()
        if self._next.kind != "eof":
            raise self._unexpected()
        return Program(outputs, body)

    def _signature(self) -> list[str]:
        outputs = []
        while not self._accept("="):
            if not self._accept("[", "]", ","):
                outputs.append(self._take("name").text)
        while self._next.kind not in ("newline", ";", "eof"):
            self._take()
        return outputs

    def _block(self) -> list[Statement]:
        statements = []
        self._skip_separators()
        while self._next.kind != "eof" and self._next.text not in _CLOSES_A_BLOCK:
            statements.append(self._statement())
            if self._next.kind not in (*_SEPARATORS, "eof"):
                raise self._unexpected()
            self._skip_separators()
        return statements

    def _statement(self) -> Statement:
        first = self._next
        if self._accept_word("if"):
            return self._conditional(first.line)
        if first.text in _UNSUPPORTED:
            raise MatlabError(first.line, f"'{first.text}' statements are not supported")
        target = self._expression()
        if self._accept("="):
            return Assignment(first.line, target, self._expression())
        if isinstance(target, Name):
            return Command(first.line, target.name)
        raise MatlabError(first.line, f"cannot evaluate the statement at {first.text[:40]!r}")

    def _conditional(self, line: int) -> Conditional:
        self._descend()
        condition, then = self._expression(), self._block()
        otherwise: list[Statement]
        if self._accept_word("elseif"):
            otherwise = [self._conditional(self._next.line)]
        else:
            otherwise = self._block() if self._accept_word("else") else []
            if not self._accept_word("end", "endif"):
                raise MatlabError(line, "this 'if' has no 'end'")
        self._depth -= 1
        return Conditional(line, condition, then, otherwise)

    def _expression(self, weakest: int = 1, in_row: bool = False) -> Expression:
        left = self._signed(in_row)
        while (strength := _PRECEDENCE.get(self._next.kind, 0)) >= weakest:
            if in_row and self._starts_signed_element():
                break
            operator = self._take().kind
            operands = [left, self._expression(strength + 1, in_row)]
            if operator == ":" and self._accept(":"):
                operands.append(self._expression(strength + 1, in_row))
            left = Operation(operator, operands)
        return left

    def _starts_signed_element(self) -> bool:
        sign = self._next
        return sign.kind in "+-" and sign.spaced and not self._tokens[self._position + 1].spaced

    def _signed(self, in_row: bool, is_exponent: bool = False) -> Expression:
        self._descend()
        value: Expression
        if self._next.kind in ("+", "-", "~", "!"):
            value = Operation(self._take().kind, [self._signed(in_row, is_exponent)])
        else:
            value = self._postfixed(in_row)
            while not is_exponent and self._next.kind in ("^", ".^"):
                value = Operation(self._take().kind, [value, self._signed(in_row, True)])
        self._depth -= 1
        return value

    def _postfixed(self, in_row: bool) -> Expression:
        value = self._primary()
        while not (in_row and self._next.spaced):
            if self._accept("("):
                value = Subscript(value, self._arguments())
            elif self._accept("."):
                value = Field(value, self._take("name").text)
            elif self._accept("'", ".'"):
                value = Operation("'", [value])
            else:
                break
        return value

    def _arguments(self) -> list[Expression]:
        arguments: list[Expression] = []
        while not self._accept(")"):
            if arguments:
                self._take(",")
            arguments.append(Operation(":", []) if self._accept(":") else self._expression())
        return arguments

    def _primary(self) -> Expression:
        if self._next.kind not in ("number", "string", "table", "name", "(", "[", "{"):
            raise self._unexpected()
        token = self._take()
        if token.table is not None:
            return Literal(token.table)
        if token.kind == "number":
            return Literal(float(token.text.lower().replace("d", "e")))
        if token.kind == "string":
            return Literal(token.text)
        if token.kind == "name":
            return Name(token.text)
        if token.kind == "(":
            inner = self._expression()
            self._take(")")
            return inner
        return self._brackets(token)

    def _brackets(self, opening: Token) -> Brackets:
        is_cell = opening.kind == "{"
        rows: list[list[Expression]] = []
        row_lines, row_is_open, separated = [], False, True
        while not self._accept("}" if is_cell else "]"):
            if self._next.kind in ("eof", "="):
                raise MatlabError(opening.line, "this table is never closed; is it cut short?")
            if self._accept("newline", ";"):
                row_is_open, separated = False, True
                continue
            if not (separated or self._next.spaced):
                raise self._unexpected()
            if not row_is_open:
                rows.append([])
                row_lines.append(self._next.line)
            rows[-1].append(self._expression(in_row=True))
            row_is_open, separated = True, self._accept(",")
        return Brackets(rows, row_lines, is_cell)
