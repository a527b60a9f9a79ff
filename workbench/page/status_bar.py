"""The line at the top that says how things stand, and the place for errors."""

from collections.abc import Sequence
from html import escape
from typing import Any

import panel as pn

from solver.diagnosis.findings import Finding
from solver.opf.outcome import Outcome
from solver.opf.record import Record
from workbench import words
from workbench.page import widgets
from workbench.page.style import CARD, isolated, text


def notes_line(notes: Sequence[str]) -> str:
    """The status has one line for them, which may cut them short."""
    return (f"{len(notes)} notes, all under Log: " if len(notes) > 1 else "") + "  ".join(notes)


class StatusBar:
    def __init__(self, *buttons: Any) -> None:
        self._line = text(name="status", styles={"align-items": "center", "display": "flex"})
        self._error = text(name="message", visible=False)
        self._shown = ("", "", "", "")
        self._stale = False
        self._asides: Sequence[str] = ()
        top = widgets.row(isolated(self._line, margin=0), *buttons, margin=(6, 14), height=52)
        self.panel = pn.Column(top, self._error, sizing_mode="stretch_width", styles=CARD)

    def show(self, badge: str, tone: str, line: str, detail: str = "") -> None:
        self._shown = (badge, tone, line, detail)
        self._draw()

    def show_iteration(self, record: Record, alarms: Sequence[Finding], *, paused: bool) -> None:
        row = record.row
        facts = [
            f"iteration {row['iteration']}",
            f"violation {row['feasibility']:.1e} pu",
            f"gap {row['gap']:.1e}",
        ]
        if row["strategy"] == "restoration":
            facts.append("restoring feasibility")
        blocker = row["primal_blocker"]
        detail = f"The step was blocked by {blocker}." if blocker else ""
        badge = "Paused" if paused else "Solving"
        self.show(badge, "busy", " · ".join(facts), alarms[0].message if alarms else detail)

    def show_outcome(self, outcome: Outcome) -> None:
        notes = [
            words.security_line(outcome),
            f"{words.size_line(outcome.size)}.",
            words.rounding_line(outcome),
            notes_line(outcome.warnings),
        ]
        self.show(
            words.STATUS_WORDS[outcome.status],
            "good" if outcome.status == "optimal" else "bad",
            " · ".join(words.status_facts(outcome)),
            "  ".join(note for note in notes if note),
        )

    def mark(self, asides: Sequence[str], *, stale: bool) -> None:
        self._stale, self._asides = stale, asides
        self._draw()

    def show_error(self, message: str | None) -> None:
        html = f'<div class="error" role="alert">{escape(message or "")}</div>'
        self._error.update(text=html, visible=bool(message))

    def _draw(self) -> None:
        badge, tone, line, detail = map(escape, self._shown)
        stale = '<span class="badge stale">Out of date: solve again</span>' if self._stale else ""
        aside = "".join(f'<span class="badge aside">{escape(a)}</span>' for a in self._asides)
        self._line.text = (
            f'<div class="line" role="status"><span class="badge {"" if stale else tone}">{badge}'
            f'</span>{stale}{aside}<span title="{line}">{line}</span></div>'
            f'<div class="detail" title="{detail}">{detail}</div>'
        )
