"""Lines and switching devices."""

from solver.formats.raw import layout
from solver.formats.raw.draft import Draft, are_live, label, ratings
from solver.formats.raw.records import Record
from solver.formats.raw.sections import RawFile
from solver.grid.columns import Branch


def add_line(draft: Draft, record: Record, rating_set: Record | None = None) -> None:
    ends, closed = (draft.bus(record, "I"), draft.bus(record, "J")), record.whole("ST", 1) != 0
    impedance = complex(record.number("R"), record.number("X", None))
    if _is_bypassed(record):
        impedance = 0
        draft.notes.add("Bypassed lines have no impedance: branch", len(draft.rows["branch"]) + 1)
    shunts = [complex(record.number(f"G{end}"), record.number(f"B{end}")) for end in "IJ"]
    # Some writers give the charging as equal shunts at the two ends.
    half = shunts[0].imag if shunts[0].imag == shunts[1].imag else 0
    shunts = [shunt - 1j * half for shunt in shunts]
    settings = {Branch.BR_B: record.number("B") + 2 * half}
    if rating_set:
        settings |= zip(
            (Branch.RATE_A, Branch.RATE_B, Branch.RATE_C), ratings(rating_set), strict=True
        )
    name = label(record.text("CKT", "1"), *ends)
    row = draft.add_branch(record, ends, impedance, closed, name, settings)
    if any(shunts) and closed and are_live(*ends):
        draft.add_branch_shunts(row, ends, shunts)
        if any(shunt.imag for shunt in shunts):
            sentence = "Line-end susceptances are bus shunts, and stay in an outage of branch"
            draft.notes.add(sentence, row)


def _is_bypassed(record: Record) -> bool:
    """Some writers of version 36 have no BP, so that MET, LEN and pairs of owners follow ST."""
    if record.text("BP") != "1":
        return False
    rest = len(record.fields) - record.positions["BP"]
    return record.text("MET") in ("", "1", "2") and (rest % 2 == 1 or rest == 2)


def add_switching_devices(draft: Draft, raw: RawFile) -> None:
    sets = {record.text("RSETNAM").upper(): record for record in raw.records("rating set")}
    with_own_ratings = layout.positions(35)["switching device"]
    for record in raw.records("switching device"):
        if len(record.fields) > with_own_ratings["ST"]:
            # Some writers of version 36 keep the record of version 35.
            record = record._replace(positions=with_own_ratings)
        name = record.text("RSETNAM").upper()
        add_line(draft, record, sets.get(name))
        if name and name not in sets:
            sentence = "Switching devices are unrated, as the file lacks their rating set: branch"
            draft.notes.add(sentence, len(draft.rows["branch"]))
