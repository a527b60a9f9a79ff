"""Every function by its name."""

from solver.formats.matlab.functions import arithmetic, arrays, sets, structs, texts

FUNCTIONS = {
    **arithmetic.FUNCTIONS,
    **arrays.FUNCTIONS,
    **sets.FUNCTIONS,
    **structs.FUNCTIONS,
    **texts.FUNCTIONS,
}
