"""The toggles and fields that make up a problem and the solver's options."""

from typing import Any

import panel as pn

from solver.families.controls import CONTROLS, DEVICES
from solver.families.flow import FLOW_LIMITS, OUTAGE_RATINGS
from solver.families.limits import LIMIT_SETS
from solver.families.objectives import OBJECTIVES
from solver.ipm.linear import installed_linear_solvers
from solver.ipm.options import SAFEGUARDS
from solver.opf.problem import PRESETS, usable_objectives
from workbench.app.state import editing
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.app.views.widgets import Action
from workbench.figures.style import text

_CUSTOM = "Custom"
_SAFEGUARD_TEXTS = {
    "scaling": "Scales the objective and the steep equalities.",
    "start": "Chooses a start and moves it inside the bounds.",
    "curvature": "Convexifies the Hessian where it is indefinite.",
    "line-search": "Shortens steps until a filter accepts them.",
    "barrier": "Keeps μ from running ahead of progress.",
    "anti-jamming": "Damps correctors and lifts collapsed slacks.",
    "restoration": "Minimises the violation when the method stalls.",
}
_SETS = {
    "controls": ("control", {name: (each.label, each.about) for name, each in CONTROLS.items()}),
    "without": ("limit", {name: (each.label, each.about) for name, each in LIMIT_SETS.items()}),
    "without_safeguards": (
        "safeguard",
        {n: (n.capitalize(), _SAFEGUARD_TEXTS[n]) for n in SAFEGUARDS},
    ),
}
"""The settings that are sets of names: their checkboxes' class, and each label and tooltip."""
_SWITCH_TEXTS = {
    "discrete": ("On steps", "Moving taps, shunts and shifters end on their steps."),
    "iterative": (
        "Screen first",
        "Models only those listed outages that screening shows to matter.",
    ),
    "as_published": ("As published", "The paper's method to the letter. It may well jam."),
}
_CHOICES: dict[str, tuple[str, dict[str, str]]] = {
    "objective": ("Minimise", {name.capitalize(): name for name in OBJECTIVES}),
    "flow_limit": ("Rating limits", {label: name for name, label in FLOW_LIMITS.items()}),
    "algorithm": (
        "Algorithm",
        {
            "Automatic": "auto",
            "Multiple centrality corrections": "mcc",
            "Predictor-corrector": "pc",
            "Plain primal-dual": "pd",
        },
    ),
    "security": ("N-1 security", {"Preventive": "preventive", "Corrective": "corrective"}),
    "outage_rating": (
        "Rating afterwards",
        {f"RATE_{name.upper()}": name for name in OUTAGE_RATINGS},
    ),
    "start": (
        "Start",
        {"Automatic": "auto", "File": "file", "Smooth": "smooth", "Power flow": "powerflow"},
    ),
}
_NUMBERS = {
    "load_scale": ("Load scale", 0.05),
    "redispatch": ("Redispatch share", 0.05),
    "initial_barrier": ("Initial barrier μ0", 10.0),
    "boundary_fraction": ("To boundary γ", 0.01),
    "centering": ("Least centering", 0.1),
    "tolerance": ("Tolerance", 1e-6),
    "time_limit": ("Seconds (0: any)", 10.0),
    "correctors": ("Correctors", 1),
    "max_iterations": ("Most iterations", 50),
}


def _heading(title: str) -> Any:
    return text(f"<h2>{title}</h2>", margin=(9, 0, 1, 0))


def _pairs(parts: list[Any]) -> list[Any]:
    return [widgets.row(*parts[first : first + 2]) for first in range(0, len(parts), 2)]


class SettingsForm(View):
    def build(self) -> Any:
        def sets(name: str) -> Action:
            return self.sets(name, editing.change_settings)

        presets = {_CUSTOM: _CUSTOM} | {
            f"{name}: {preset.problem.objective}; {' '.join(preset.problem.controls)}": name
            for name, preset in PRESETS.items()
        }
        choose = self.does(editing.choose_preset)
        self._preset = widgets.select("preset", choose, label="Preset", options=presets)
        solvers = {name: name for name in ("auto", *installed_linear_solvers())}
        choices = _CHOICES | {"linear_solver": ("Linear solver", solvers)}
        self._fields = fields = {
            **{n: widgets.select(n, sets(n), label=t, options=o) for n, (t, o) in choices.items()},
            **{n: widgets.number(n, sets(n), step, label=t) for n, (t, step) in _NUMBERS.items()},
            "outages": widgets.line(
                "outages", sets("outages"), "21, 33, g5, or all", label="Outages"
            ),
        }
        self._switches = {n: widgets.checkbox(n, sets(n), *t) for n, t in _SWITCH_TEXTS.items()}
        self._boxes = {
            setting: {name: self._checkbox(setting, name) for name in texts}
            for setting, (_, texts) in _SETS.items()
        }
        about = "μ0, γ, run limits and safeguards."
        reveal = widgets.checkbox("more", self.sets("more_settings"), "More settings", about)
        self._more = pn.Column(sizing_mode="stretch_width", margin=(6, 0, 0, 0), visible=False)
        self._after_outage = widgets.row(fields["outage_rating"], fields["redispatch"])
        return pn.Column(
            _heading("Problem"),
            *_pairs(
                [self._preset, *(fields[n] for n in ("objective", "flow_limit", "load_scale"))]
            ),
            _heading("Controls"),
            *_pairs([*self._boxes["controls"].values(), self._switches["discrete"]]),
            _heading("Limits"),
            *_pairs([*self._boxes["without"].values()]),
            widgets.row(fields["outages"], fields["security"], margin=(4, 0, 0, 0)),
            self._after_outage,
            _heading("Method"),
            fields["algorithm"],
            *_pairs([self._switches["as_published"], reveal]),
            self._more,
            sizing_mode="stretch_width",
        )

    def _checkbox(self, setting: str, name: str) -> Any:
        def ticked(on: bool) -> None:
            self.page.do(editing.toggle, setting, name, on == (setting == "controls"))

        prefix, texts = _SETS[setting]
        return widgets.checkbox(f"{prefix}-{name}", ticked, *texts[name])

    def draw(self) -> None:
        page, form, fields = self.page, self.page.form, self._fields
        usable = (form["objective"], *usable_objectives(page.case.study.case))
        unusable = [name for name in OBJECTIVES if name not in usable]
        widgets.put(fields["objective"], value=form["objective"], disabled_options=unusable)
        for name, widget in fields.items():
            widgets.put(widget, value=form[name])
        widgets.put(self._preset, value=editing.shown_preset(page) or _CUSTOM)
        widgets.put(fields["redispatch"], disabled=form["security"] != "corrective")
        widgets.put(self._after_outage, visible=bool(form["outages"].strip()))
        counts = page.case.memo.of(editing.toggle_counts, page.case.study.edited)
        idle = [d for d in DEVICES if d not in form["controls"] or not counts["controls", d]]
        for name, box in self._switches.items():
            widgets.tick(box, form[name], disabled=name == "discrete" and idle == list(DEVICES))
        for name, box in self._boxes["without_safeguards"].items():
            widgets.tick(box, name not in form["without_safeguards"], disabled=form["as_published"])
        for (setting, name), count in counts.items():
            (label, about), is_control = _SETS[setting][1][name], setting == "controls"
            widgets.tick(
                self._boxes[setting][name],
                (name in form[setting]) == is_control,
                options={f"{label} ({count:,})": 1},
                styles=widgets.tooltip(about if count else "The case has none of these."),
                disabled=not count or (name in idle and not is_control),
            )
        if page.look.more_settings and not self._more.objects:
            # They join the page only now, which keeps its first paint quick.
            tuning = [fields[name] for name in (*list(_NUMBERS)[2:], "start", "linear_solver")]
            safeguards = _pairs([*self._boxes["without_safeguards"].values()])
            parts = [*_pairs(tuning), self._switches["iterative"], _heading("Safeguards")]
            self._more.objects = [*parts, *safeguards]
        widgets.put(self._more, visible=page.look.more_settings)
