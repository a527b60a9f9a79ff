"""Parses MATLAB tokens into expressions."""

from solver.formats.matlab.nodes import (
    Brackets,
    Content,
    Expression,
    Field,
    Lambda,
    Literal,
    Name,
    Operation,
    Subscript,
)
from solver.formats.matlab.tokens import MatlabError, Token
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
_SIGNS = ("+", "-", "~", "!")


class ExpressionParser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self._position = 0
        self._depth = 0
        self._next = tokens[0]

    def _take(self, kind: str | None = None) -> Token:
        token = self._next
        if token.kind == "eof" or kind not in (None, token.kind):
            raise self._unexpected()
        self._position += 1
        self._next = self._tokens[self._position]
        return token

    def _accept(self, *kinds: str) -> bool:
        return self._next.kind in kinds and bool(self._take())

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
        if self._next.kind in _SIGNS:
            sign = self._take().kind
            if sign == "~" and self._next.kind in (",", "]"):
                value = Operation(sign, [])
            else:
                value = _with_sign(sign, self._signed(in_row, is_exponent))
        else:
            value = self._postfixed(in_row)
            # Powers and transposes rank alike, and apply from left to right.
            while not is_exponent and self._next.kind in ("^", ".^", "'", ".'"):
                if self._accept("'", ".'"):
                    value = Operation("'", [value])
                else:
                    value = Operation(self._take().kind, [value, self._signed(in_row, True)])
        self._depth -= 1
        return value

    def _postfixed(self, in_row: bool) -> Expression:
        value = self._primary(in_row)
        while self._next.kind in ("(", "{", ".") and not (in_row and self._next.spaced):
            kind = self._take().kind
            if kind == "(":
                value = Subscript(value, self._arguments(")"))
            elif kind == "{":
                value = Content(value, self._arguments("}"))
            elif self._next.kind == "(":
                value = Field(value, self._primary(in_row))
            else:
                value = Field(value, self._take("name").text)
        return value

    def _arguments(self, closing: str) -> list[Expression]:
        arguments: list[Expression] = []
        while not self._accept(closing):
            if arguments:
                self._take(",")
            arguments.append(Operation(":", []) if self._accept(":") else self._expression())
        return arguments

    def _primary(self, in_row: bool) -> Expression:
        if self._next.kind not in ("number", "string", "table", "name", "(", "[", "{", "@"):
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
        return self._lambda(in_row) if token.kind == "@" else self._brackets(token)

    def _lambda(self, in_row: bool) -> Lambda:
        if not self._accept("("):
            return Lambda(None, Name(self._take("name").text))
        parameters: list[str] = []
        while not self._accept(")"):
            if parameters:
                self._take(",")
            parameters.append(self._take("name").text)
        return Lambda(parameters, self._expression(in_row=in_row))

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


def _with_sign(sign: str, operand: Expression) -> Expression:
    number = operand.value if isinstance(operand, Literal) else None
    if sign == "-" and isinstance(number, float) and number:
        return Literal(-number)
    return Operation(sign, [operand])
