"""Parses MATLAB source into statements."""

from solver.formats.matlab.expression_parser import ExpressionParser
from solver.formats.matlab.nodes import (
    Assignment,
    Branch,
    Choice,
    Command,
    Jump,
    Loop,
    Operation,
    Program,
    Statement,
)
from solver.formats.matlab.tokens import MatlabError, tokenise

_SEPARATORS = ("newline", ";", ",")
_UNSUPPORTED = {"parfor", "try", "global", "persistent", "do", "unwind_protect", "classdef"}
_CLOSES_A_BLOCK = {
    *("end", "endif", "endfor", "endwhile", "endswitch", "endfunction"),
    *("else", "elseif", "case", "otherwise", "function"),
}


def parse(source: str) -> Program:
    return _Parser(list(tokenise(source))).program()


class _Parser(ExpressionParser):
    _loops = 0

    @property
    def _word(self) -> str:
        return self._next.text if self._next.kind == "name" else ""

    def _accept_word(self, *words: str) -> bool:
        return self._word in words and self._accept("name")

    def _skip_separators(self) -> None:
        while self._accept(*_SEPARATORS):
            pass

    def program(self) -> Program:
        self._skip_separators()
        outputs = self._signature() if self._accept_word("function") else []
        body = self._block()
        if outputs and self._accept_word("end", "endfunction"):
            self._skip_separators()
        if self._word == "function":
            raise MatlabError(self._next.line, "further functions in a file are not supported")
        if self._next.kind != "eof":
            raise self._unexpected()
        return Program(outputs, body, len(self._tokens))

    def _signature(self) -> list[str]:
        outputs = []
        while not self._accept("="):
            if not self._accept("[", "]", ","):
                outputs.append(self._take("name").text)
        while self._next.kind not in (*_SEPARATORS, "(", "eof"):
            self._take()
        if self._accept("("):
            while not self._accept(")"):
                self._take()
        return outputs

    def _block(self) -> list[Statement]:
        statements = []
        self._skip_separators()
        while self._next.kind != "eof" and self._word not in _CLOSES_A_BLOCK:
            statements.append(self._statement())
            if self._next.kind not in (*_SEPARATORS, "eof") and self._word not in _CLOSES_A_BLOCK:
                raise self._unexpected()
            self._skip_separators()
        return statements

    def _statement(self) -> Statement:
        line, word = self._next.line, self._word
        if word in _UNSUPPORTED:
            raise MatlabError(line, f"'{word}' statements are not supported")
        if self._accept_word("if", "switch", "for", "while"):
            self._descend()
            block = self._loop(line, word) if word in ("for", "while") else self._choice(line, word)
            if not self._accept_word("end", f"end{word}"):
                raise MatlabError(line, f"this '{word}' has no 'end'")
            self._depth -= 1
            return block
        if self._accept_word("return", "break", "continue"):
            if word != "return" and not self._loops:
                raise MatlabError(line, f"'{word}' stands outside a loop")
            return Jump(line, word)
        target = self._expression()
        if self._accept("="):
            return Assignment(line, target, self._expression())
        if self._next.kind in ("+=", "-=", "*=", "/="):
            operator = self._take().kind[0]
            return Assignment(line, target, Operation(operator, [target, self._expression()]))
        return Command(line, target)

    def _choice(self, line: int, word: str) -> Choice:
        branches: list[Branch] = []
        subject = None
        if word == "if":
            branches.append(Branch(line, self._expression(), self._block()))
        else:
            subject = self._expression()
            self._skip_separators()
        further, last = ("elseif", "else") if word == "if" else ("case", "otherwise")
        while self._word == further:
            branches.append(Branch(self._take().line, self._expression(), self._block()))
        if self._word == last:
            branches.append(Branch(self._take().line, None, self._block()))
        return Choice(line, subject, branches)

    def _loop(self, line: int, word: str) -> Loop:
        variable, is_enclosed = None, False
        if word == "for":
            is_enclosed, variable = self._accept("("), self._take("name").text
            self._take("=")
        source = self._expression()
        if is_enclosed:
            self._take(")")
        self._loops += 1
        body = self._block()
        self._loops -= 1
        return Loop(line, variable, source, body)
