"""Scripts that edit a case. The expected values are Octave's, unless a comment says otherwise."""

from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from solver.formats.matlab import budget, tokens
from solver.formats.matpower import evaluate
from tests.case_files import assert_same_case, read, refusal
from tests.conftest import TINY

KNOWN = Path(__file__).parent / "data" / "known-answers"

# Each leaves the value of the literal beside it in `a`.
SCRIPTS = [
    ("a = 0; for k = [1 2; 3 4], a = a + k(2); end", "7"),
    ("a = 0; for k = (1:3)', a = a + 1; end", "1"),
    ("a = 0; for k = 1:size(ones(3, 2)), a += k; end", "6"),
    ("a = 0; for i = 1:3 for j = 1:3 if j > i break; end, a = a + i*j; end, end", "25"),
    ("a = 0; while true, a = a + 1; if mod(a, 4), continue; end; break; end", "4"),
    ("a = 1; for k = 1:3, while 1, return; end; end; a = 2;", "1"),
    ("a = ''; for n = {'x', 'yz'}, a = [a n{1}]; end", "'xyz'"),
    ("switch 'b', case 'a', a = 1; case {'c', 'b'}, a = 2; otherwise, a = 3; end", "2"),
    ("s.a = 1; a = isfield(s, 'z') && s.z > 0;", "false"),
    ("a = [1 2; 3 4] * [1; 1];", "[3; 7]"),
    ("a = [1 2; 3 4]; a = a.^a';", "[1 27; 4 256]"),
    ("a = [numel(0:0.1:0.3) numel(0:0.1:0.29999999999)];", "[4 3]"),
    # Masks.
    ("s.m = [1 2 3] > 1; s.m(1) = true; s.m(end+1) = false; a = s.m;", "[1 1 1 0] > 0"),
    ("m = false(3, 1); m([1 3]) = true; m(2) = []; a = [m; ~m(1)]';", "[1 1 0] > 0"),
    ("a(3) = true; a = repmat(a, 1, 2);", "[0 0 1 0 0 1] > 0"),
    ("a = [true 2];", "[1 2]"),
    ("a = [4 5; 6 7]; a = a(a > 4);", "[6; 5; 7]"),
    # As in MATLAB; Octave makes numbers of the mask.
    ("m = [true true false]; m(2) = 0; a = m;", "[1 0 0] > 0"),
    # A change to one variable is no change to its copies.
    ("a = [1 2]; a(1) = 5; b = a; c = a'; a(2) = 6; a = [a b c'];", "[5 6 5 2 5 2]"),
    ("s.x = [1 2]; s.x(1) = 3; t = s; s.x(2) = 9; a = [s.x t.x];", "[3 9 3 2]"),
    ("c = {[1 2]}; c{1}(1) = 4; d = c; c{1}(2) = 8; a = [c{1} d{1}];", "[4 8 4 2]"),
    ("a = [1 2 3]; a(1) = 1; for k = a, a(3) = a(3) + k; end", "[1 2 9]"),
    ("a = [1 2 3]; a(1) = 1; a([3 1 2]) = a;", "[2 3 1]"),
    ("a = []; for k = 1:2, b = [0 0]; b(1) = b(1) + k; a = [a; b]; end", "[1 0; 2 0]"),
    # Growing and deleting.
    ("a = []; for k = 1:2, a(end+1, :) = [k 2*k]; end", "[1 2; 2 4]"),
    ("a = [1; 2]; a(end+2) = 4;", "[1; 2; 0; 4]"),
    ("a = reshape(1:9, 3, []); a([1 3], :) = []; a(:, [true false false]) = [];", "[5 8]"),
    ("a = {'a'; 'b'; 'c'}; a(2) = []; a{end+1} = 'z';", "{'a'; 'c'; 'z'}"),
    # Functions.
    ("[r, c] = size(ones(2, 3)); [~, i] = max([1 5 5]); a = [r c i];", "[2 3 2]"),
    ("a = [sum([1 2; 3 4], 2); min([1 2; 3 0], [], 2); sum([])];", "[3; 7; 1; 0; 0]"),
    ("a = [any([0 0; 0 1]) all([1 0; 1 1])];", "[0 1 1 0] > 0"),
    ("[found, a] = ismember([7; 9], [10 20 7]); a = [a found];", "[3 1; 0 0]"),
    ("a = ismember([1 2; 2 1], [2 1], 'rows');", "[0; 1] > 0"),
    ("a = [unique([3 1 3]) unique([3 1 3], 'stable') setdiff([5 1 3], 3)];", "[1 3 3 1 1 5]"),
    ("a = [union([2 1], [3 1]) intersect([5 1 3], [3 9 5])];", "[1 2 3 3 5]"),
    ("[~, a] = sort([2 NaN 3 2], 'descend');", "[2 3 1 4]"),
    ("a = [flip([1 2]) flip([3 4], 1) nonzeros([0 5; 6 0])'];", "[2 1 3 4 6 5]"),
    ("a = sortrows([1 1; 0 5; 1 2], [1 -2]);", "[0 5; 1 2; 1 1]"),
    ("[r, c] = find([0 1; 1 0]); a = [r; c; find([0 1 1], 1, 'last')];", "[2; 1; 1; 2; 3]"),
    ("a = accumarray([1; 3; 1], [2; 3; 4], [4 1]);", "[6; 0; 3; 0]"),
    ("a = [mod(0.3, 0.1) mod(-1, 3) mod(5, 0) rem(-7, 2) round(-2.5)];", "[0 2 5 -1 -3]"),
    ("s = rmfield(struct('a', 1, 'b', 2), 'a'); s.('c') = 3; a = fieldnames(s);", "{'b'; 'c'}"),
    ("a = sprintf('%s=%02d %.1f%%;', 'a', 1, 2.25, 'b', 3);", "'a=01 2.2%;b=03 '"),
    ("a = {num2str(pi) num2str(123456.789) num2str(-12)};", "{'3.1416' '123456.789' '-12'}"),
    ("a = strcat('B', strtrim(cellstr(num2str([9; 10]))));", "{'B9'; 'B10'}"),
    ("a = arrayfun(@(k) sprintf('B%d', k), [1; 2], 'UniformOutput', false);", "{'B1'; 'B2'}"),
    ("a = [strcmp({'a', 'b'}, 'b') cellfun(@isempty, {'', 1})];", "[0 1 1 0] > 0"),
    ("b1 = 1; c = 1; clear b*; a = [exist('b1', 'var') exist('c', 'var')];", "[0 1]"),
    ("format = 3; a = format + 1;", "4"),
]  # fmt: skip


@pytest.mark.parametrize(("script", "literal"), SCRIPTS, ids=range(len(SCRIPTS)))
def test_a_script_gives_what_matlab_gives(script, literal):
    ours, expected = (evaluate(text, "a.m").variables["a"] for text in (script, f"a = {literal};"))
    if isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(ours, expected, strict=True)
    else:
        assert ours == expected


@pytest.mark.parametrize(
    ("name", "table", "column", "expected"),
    [
        ("common_function_a", "gencost", 5, [19, 19]),
        ("matrix_product_a", "gencost", 5, [19, 19]),
        ("mask_a", "gencost", 5, [30, 30]),
        ("mask_refused", "bus", 2, [0, 41.5, 24.6, 40.5]),
    ],
)
def test_edits_reach_the_case(name, table, column, expected):
    assert getattr(wb.load(KNOWN / f"{name}.m"), table)[:, column] == pytest.approx(expected)


def test_statements_that_only_show_something_change_nothing():
    shown = """clc; close all; format long g
        warning off, warning('off', 'all'); tic
        x = 1; clear x; clearvars -except mpc
        disp(['Loads: ' num2str(mpc.bus(:, 3)' / 7)]); disp done
        fprintf('%s: %d buses; 100%%\\n', mfilename, size(mpc.bus, 1)); mpc.baseMVA
        assert(mpc.baseMVA > 0, 'no base')
    """
    assert_same_case(read(TINY + shown), read(TINY))
    assert "not a MATPOWER case" in refusal(TINY + "clear all", "tiny.m")


def test_a_loop_does_not_copy_the_table_in_each_round(monkeypatch):
    monkeypatch.setattr(budget, "MOST_STEPS", 100_000)
    script = "mpc.a = ones(2000, 500); for k = 1:2000, mpc.a(k, 3) = k * mpc.a(k, 3); end"
    assert evaluate(script, "a.m").variables["mpc"]["a"][:, 2].tolist() == list(range(1, 2001))


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("for k = 1:2\n x = k;\n y = rand(2);\nend", "line 25: the function 'rand' is not supp"),
        ("if 0\nelseif missing\nend", "line 24: 'missing' is not defined"),
        ("for k = 1:2", "line 23: this 'for' has no 'end'"),
        ("break", "'break' stands outside a loop"),
        ("disp(evalc('mpc.baseMVA = 1'))", "the function 'evalc' is not supported"),
        ("cellfun('system', {'ls'});", "the function 'system' is not supported"),
        ("load other.mat", "line 23"),
        ("clear -regexp m", "'clear' cannot take '-regexp'"),
        ("x = 1; clear x; y = x;", "'x' is not defined"),
        ("if 1, error('no winter data'); end", "stops with 'error' 'no winter data'"),
        ("m = [true false]; m(2) = 5;", "a logical mask takes only 0 and 1"),
        ("e = []; mpc.bus(1, :) = e;", "cannot put 0×0 values into 1×13 places"),
        ("x = sqrt(-1);", "the result is not a real number (in 'sqrt')"),
        ("x = [1 2] * [3 4];", "the sizes 1×2 and 1×2 do not match"),
        ("x = [1 2] / [3 4];", "'/' on matrices is not supported"),
        ("x = sort([1 2], 'up');", "the options are only 'ascend', 'descend'"),
        ("x = sum(1, 2, 3);", "'sum' cannot take these arguments"),
        ("if NaN, end", "NaN is neither true nor false"),
        ("x = [1,, 2];", "a value is missing between two commas"),
        ("function y = helper(x)", "further functions in a file are not supported"),
    ],
)
def test_what_is_not_understood_is_refused_with_its_line(script, message):
    assert message in refusal(TINY + script, "tiny.m")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("while 1, end", "steps; is a loop endless"),
        ("for i = 1:1e3, for j = 1:1e3, end, end", "steps"),
        ("x = arrayfun(@(k) k, 1:1e5);", "steps"),
        ("k = ones(900, 1);" + "a(k, k) = 1;" * 50, "steps"),
        ("define_constants;" * 500, "steps"),
        ("a = {1};" + "a = {a, a};" * 30, "steps"),
        ("a = ones(700); b = a * a;", "steps"),
        ("a = 1; while 1, a = [a; a]; end", "make over 2,000,000 values"),
        ("a = cell(100, 1); a(:) = {zeros(200)};", "make over 2,000,000 values"),
        ("for k = 1:1e9, end", "an array of over"),
    ],
    ids=range(10),
)
def test_harmless_statements_cannot_add_up_to_a_hang(script, message, monkeypatch):
    monkeypatch.setattr(budget, "MOST_VALUES", 2_000_000)
    monkeypatch.setattr(budget, "MOST_STEPS", 50_000)
    refused = refusal(TINY + script, "tiny.m")
    assert "line 23" in refused
    assert message in refused


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("x = 1" + " + 1" * 30_000, "over 50,000 symbols"),
        ("x = [1" + " - 1" * 30_000 + "];", "over 50,000 symbols"),
        ("x = 1;" * 10_000, "over 9,000 assignments"),
    ],
    ids=range(3),
)
def test_symbols_are_counted_before_the_end_is_reached(script, message, monkeypatch):
    monkeypatch.setattr(tokens, "MOST_TOKENS", 50_000)
    monkeypatch.setattr(tokens, "MOST_ASSIGNMENTS", 9_000)
    assert message in refusal(TINY + script + "\n'not closed", "tiny.m")
