"""The toggles and fields that make up a problem and the solver's options."""

from typing import Any

import panel as pn

from solver.families.controls import CONTROLS, DEVICES
from solver.families.limits import LIMIT_SETS
from solver.families.objectives import OBJECTIVES
from solver.ipm.linear import installed_linear_solvers
from solver.ipm.options import SAFEGUARDS
from solver.opf.problem import RESPONSES, usable_objectives
from workbench.app.state import editing, examples
from workbench.app.state.page import TASKS
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.settings import AFTER_AN_OUTAGE, DEFAULTS, SETTINGS

_CUSTOM = "Custom"
_SETS = {
    "controls": ("control", {name: each.about for name, each in CONTROLS.items()}),
    "without": ("limit", {name: each.about for name, each in LIMIT_SETS.items()}),
    "count": ("count", {n: f"A change of this is a move. {c.about}" for n, c in CONTROLS.items()}),
    "without_safeguards": ("safeguard", SAFEGUARDS),
}
"""The settings that are sets of names: their checkboxes' class, and each name's tooltip."""
_TUNING = list(SETTINGS)[list(SETTINGS).index("initial_barrier") : -1]


def _heading(title: str) -> Any:
    return text(f"<h2>{title}</h2>", margin=(9, 0, 1, 0))


def _pairs(parts: list[Any]) -> list[Any]:
    return [widgets.row(*parts[first : first + 2]) for first in range(0, len(parts), 2)]


class SettingsForm(View):
    def build(self) -> Any:
        plain = [name for name in SETTINGS if name not in _SETS]
        self._fields = fields = {name: self._field(name) for name in plain}
        self._boxes = {s: {name: self._box(s, name) for name in _SETS[s][1]} for s in _SETS}
        about = "μ0, γ, run limits and safeguards."
        reveal = widgets.checkbox("more", self.sets("more_settings"), "More settings", about)
        self._more = pn.Column(sizing_mode="stretch_width", margin=(6, 0, 0, 0), visible=False)
        self._after_outage = pn.Column(
            *_pairs([fields[name] for name in AFTER_AN_OUTAGE if name != "security"]),
            sizing_mode="stretch_width",
        )
        widgets.put(fields["max_moves"], placeholder="3, or fewest")
        widgets.put(fields["switching"], align="end", margin=(0, 0, 8, 0))
        self._counted = pn.Column(sizing_mode="stretch_width", visible=False)
        return pn.Column(
            _heading("Problem"),
            *_pairs([fields[name] for name in ("preset", "objective", "flow_limit", "load_scale")]),
            _heading("Controls"),
            *_pairs([*self._boxes["controls"].values(), fields["discrete"]]),
            _heading("Limits"),
            *_pairs([*self._boxes["without"].values()]),
            widgets.row(fields["outages"], fields["security"], margin=(4, 0, 0, 0)),
            self._after_outage,
            widgets.row(fields["max_moves"], fields["switching"]),
            self._counted,
            _heading("Method"),
            fields["algorithm"],
            widgets.row(fields["as_published"], reveal, margin=(4, 0, 0, 0)),
            self._more,
            sizing_mode="stretch_width",
        )

    def _field(self, name: str) -> Any:
        label, about, choices, step, _ = SETTINGS[name]
        action = self.sets(name, editing.change_settings)
        if name == "linear_solver":
            choices = {each: each for each in ("auto", *installed_linear_solvers())}
        options = {title: each for each, title in choices.items()}
        if name == "preset":
            action, options = self.does(editing.choose_preset), {_CUSTOM: _CUSTOM, **options}
        if options:
            return widgets.select(name, action, label=label, options=options)
        if isinstance(DEFAULTS[name], bool):
            return widgets.checkbox(name, action, label, about)
        if step:
            return widgets.number(name, action, step, label=label)
        return widgets.line(name, action, "", label=label)

    def _box(self, setting: str, name: str) -> Any:
        def ticked(on: bool) -> None:
            self.page.do(editing.toggle, setting, name, on == (setting in ("controls", "count")))

        (prefix, tooltips), label = _SETS[setting], SETTINGS[setting].choices[name]
        return widgets.checkbox(f"{prefix}-{name}", ticked, label, tooltips[name])

    def draw(self) -> None:
        page, form, fields = self.page, self.page.form, self._fields
        usable = (form["objective"], *usable_objectives(page.case.study.case))
        unusable = [name for name in OBJECTIVES if name not in usable]
        widgets.put(fields["objective"], value=form["objective"], disabled_options=unusable)
        preset, rating = editing.shown_preset(page) or _CUSTOM, str(form["outage_rating"])
        for name, value in (form | {"preset": preset, "outage_rating": rating}).items():
            if name in fields:
                is_box = isinstance(DEFAULTS[name], bool)
                widgets.put(fields[name], value=[1] * bool(value) if is_box else value)
        if not page.activity.is_solving:
            widgets.put(fields["outages"], placeholder=examples.outages(page.case))
        widgets.put(fields["redispatch"], disabled=form["security"] != "corrective")
        widgets.put(fields["outage_voltage"], placeholder=f"{RESPONSES[form['response']]:g}")
        is_at_issue = bool(form["outages"].strip()) or page.look.tab in TASKS["Outages"]
        widgets.put(self._after_outage, visible=is_at_issue)
        counts = page.case.memo.of(editing.toggle_counts, page.case.study.edited)
        idle = [d for d in DEVICES if d not in form["controls"] or not counts["controls", d]]
        widgets.put(fields["discrete"], disabled=idle == list(DEVICES))
        for name, box in self._boxes["without_safeguards"].items():
            widgets.tick(box, name not in form["without_safeguards"], disabled=form["as_published"])
        for (setting, name), count in counts.items():
            about, is_control = _SETS[setting][1][name], setting == "controls"
            widgets.tick(
                self._boxes[setting][name],
                (name in form[setting]) == is_control,
                options={f"{SETTINGS[setting].choices[name]} ({count:,})": 1},
                styles=widgets.tooltip(about if count else "The case has none of these."),
                disabled=not count or (name in idle and not is_control),
            )
        self._draw_counted([name for name in form["controls"] if counts["controls", name]])
        if page.look.more_settings and not self._more.objects:
            # They join the page only now, which keeps its first paint quick.
            safeguards = _pairs([*self._boxes["without_safeguards"].values()])
            tuning = _pairs([fields[name] for name in _TUNING])
            self._more.objects = [*tuning, fields["iterative"], _heading("Safeguards"), *safeguards]
        widgets.put(self._more, visible=page.look.more_settings)

    def _draw_counted(self, moving: list[str]) -> None:
        form, boxes = self.page.form, self._boxes["count"]
        is_at_issue = form["max_moves"] != "" or self.page.look.tab == "Moves"
        widgets.put(self._fields["switching"], disabled=not is_at_issue)
        for name, box in boxes.items():
            widgets.tick(box, name in form["count"], disabled=name not in moving)
        if is_at_issue and not self._counted.objects:
            self._counted.objects = [_heading("Counted as moves"), *_pairs([*boxes.values()])]
        widgets.put(self._counted, visible=is_at_issue)
