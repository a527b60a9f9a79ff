"""The toggles and fields that make up a problem and the solver's options."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import panel as pn

from solver.grid.case import Case
from solver.grid.network import Network
from solver.ipm.linear import installed_linear_solvers
from solver.ipm.options import SAFEGUARDS, Options
from solver.opf.limits import QUANTITIES, bands_of
from solver.opf.problem import CONTROLS, DEVICES, LIMIT_SETS, OUTAGE_RATINGS, PRESETS, Problem
from workbench.page import widgets
from workbench.page.style import text
from workbench.settings import as_settings, resolve

_CUSTOM = "Custom"
_CONTROL_TEXTS = {
    "pg": ("Dispatch", "Every unit's output moves. Off: only the reference bus's."),
    "vg": ("Voltages", "Generator voltages move. Off: they stay at their set-points."),
    "tap": ("Taps", "Transformer ratios move, within their ranges under Data."),
    "shunt": ("Shunts", "Shunt susceptances move, within their ranges under Data."),
    "phase": ("Shifters", "Phase-shifter angles move, within their ranges under Data."),
}
_LIMIT_TEXTS = {
    "v": ("Voltage", "Vmin and Vmax at the buses."),
    "flow": ("Flow", "Ratings of the branches."),
    "angle": ("Angle", "Angle differences across the branches."),
    "pg": ("Pg", "Pmin and Pmax of the units."),
    "qg": ("Qg", "Qmin and Qmax of the units."),
    "tap": ("Tap", "The ranges of moving taps."),
    "shunt": ("Shunt", "The ranges of moving shunts."),
    "phase": ("Shift", "The ranges of moving phase shifters."),
}
_SAFEGUARD_TEXTS = {
    "scaling": "Scales the objective and the steep equalities.",
    "start": "Chooses a start and moves it inside the bounds.",
    "curvature": "Convexifies the Hessian where it is indefinite.",
    "line-search": "Shortens steps until a filter accepts them.",
    "barrier": "Keeps μ from running ahead of progress.",
    "anti-jamming": "Damps correctors and lifts collapsed slacks.",
    "restoration": "Minimises the violation when the method stalls.",
}
_SWITCH_TEXTS = {
    "discrete": ("On steps", "Moving taps, shunts and shifters end on their steps."),
    "iterative": (
        "Screen first",
        "Models only those listed outages that screening shows to matter.",
    ),
    "as_published": ("As published", "The paper's method to the letter. It may well jam."),
}
_CHOICES: dict[str, tuple[str, dict[str, str]]] = {
    "objective": (
        "Minimise",
        {"Cost": "cost", "Generation": "generation", "Deviation": "deviation", "Losses": "losses"},
    ),
    "flow_limit": (
        "Rating limits",
        {"MVA": "mva", "Current": "current", "Series current": "series"},
    ),
    "algorithm": (
        "Algorithm",
        {
            "Automatic": "auto",
            "Multiple centrality corrections": "mcc",
            "Predictor-corrector": "pc",
            "Plain primal-dual": "pd",
        },
    ),
    "security": ("Security", {"Preventive": "preventive", "Corrective": "corrective"}),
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


class SettingsForm:
    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._setting = on_change, False
        presets = {
            f"{name}: {preset.problem.objective}; {' '.join(preset.problem.controls)}": name
            for name, preset in PRESETS.items()
        }
        self._preset = widgets.select("preset", "Preset", options={_CUSTOM: _CUSTOM} | presets)
        solvers = {name: name for name in ("auto", *installed_linear_solvers())}
        choices = _CHOICES | {"linear_solver": ("Linear solver", solvers)}
        self._fields = fields = {
            **{n: widgets.select(n, label, options=names) for n, (label, names) in choices.items()},
            **{name: widgets.number(name, *rest) for name, rest in _NUMBERS.items()},
            **{name: widgets.checkbox(name, *texts) for name, texts in _SWITCH_TEXTS.items()},
            "outages": widgets.line("outages", "Outages", "21, 33, g5, or all"),
        }
        self._controls = {c: widgets.checkbox(f"control-{c}", *_CONTROL_TEXTS[c]) for c in CONTROLS}
        self._limits = {s: widgets.checkbox(f"limit-{s}", *_LIMIT_TEXTS[s]) for s in LIMIT_SETS}
        self._safeguards = {
            name: widgets.checkbox(f"safeguard-{name}", name.capitalize(), _SAFEGUARD_TEXTS[name])
            for name in SAFEGUARDS
        }
        self._counts: dict[Any, int] = {}
        for group in (fields, self._controls, self._limits, self._safeguards):
            for widget in group.values():
                widget.param.watch(self._changed, "value")
        self._preset.param.watch(self._preset_chosen, "value")
        self._after_outage = widgets.row(fields["outage_rating"], fields["redispatch"])
        self.panel = self._layout()

    def _layout(self) -> Any:
        fields = self._fields
        tuning = [fields[name] for name in (*list(_NUMBERS)[2:], "start", "linear_solver")]
        more = pn.Column(sizing_mode="stretch_width", margin=(6, 0, 0, 0), visible=False)

        def show_more(event: Any) -> None:
            # They join the page only now, which keeps its first paint quick.
            safeguards = _pairs(list(self._safeguards.values()))
            parts = more.objects or [
                *_pairs(tuning),
                fields["iterative"],
                _heading("Safeguards"),
                *safeguards,
            ]
            more.param.update(objects=parts, visible=event.new)

        reveal = widgets.checkbox("more", "More settings", "μ0, γ, run limits and safeguards.")
        reveal.param.watch(show_more, "value")
        return pn.Column(
            _heading("Problem"),
            *_pairs([self._preset, fields["objective"]]),
            *_pairs([fields["flow_limit"], fields["load_scale"]]),
            _heading("Controls"),
            *_pairs([*self._controls.values(), fields["discrete"]]),
            _heading("Limits"),
            *_pairs(list(self._limits.values())),
            widgets.row(fields["outages"], fields["security"], margin=(4, 0, 0, 0)),
            self._after_outage,
            _heading("Method"),
            fields["algorithm"],
            *_pairs([fields["as_published"], reveal]),
            more,
            sizing_mode="stretch_width",
        )

    def read(self) -> tuple[Problem, Options]:
        """Raises `InputError` for a value that cannot be used."""
        settings = {name: widget.value for name, widget in self._fields.items()}
        settings["time_limit"] = settings["time_limit"] or None
        settings["controls"] = [name for name, box in self._controls.items() if box.value]
        for key, boxes in (("without", self._limits), ("without_safeguards", self._safeguards)):
            settings[key] = [name for name, box in boxes.items() if not box.value]
        return resolve(settings)

    def write(self, chosen: Mapping[str, Any]) -> None:
        """Unlike a change by the user, this is not reported."""
        problem, options = resolve(chosen)
        settings = as_settings(problem, options)
        has_costs = not self._fields["objective"].disabled_options
        if problem.objective in (None, "cost"):
            settings["objective"] = "cost" if has_costs else "generation"
        settings["time_limit"] = options.time_limit or 0.0
        settings["outages"] = ", ".join(map(str, problem.outages))
        self._setting = True
        for name, widget in self._fields.items():
            widget.value = settings[name]
        self._write_toggles(problem)
        for name, box in self._safeguards.items():
            box.value = name not in options.without_safeguards
        self._setting = False
        self._follow()

    def describe(self, case: Case) -> None:
        """Shows how many elements each toggle covers, and disables those that cover none."""
        network = Network(case)
        bands = bands_of(network, Problem(controls=CONTROLS))
        moving = {name: bands[name].moves.sum() for name in ("pg", *DEVICES)}
        moving["vg"] = (bands["vm"].moves & network.regulated).sum()
        limited = {
            QUANTITIES[name].limit_set: (band.moves & np.isfinite(band.bounds).any(axis=0)).sum()
            for name, band in bands.items()
        }
        for boxes, texts, counts in (
            (self._controls, _CONTROL_TEXTS, moving),
            (self._limits, _LIMIT_TEXTS, limited),
        ):
            for name, box in boxes.items():
                (label, about), count = texts[name], int(counts[name])
                self._counts[box] = count
                box.label = f"{label} ({count:,})"
                widgets.explain(box, about if count else "The case has none of these.")
        objective, self._setting = self._fields["objective"], True
        if case.gencost is None and objective.value == "cost":
            objective.value = "generation"
        self._setting = False
        objective.disabled_options = ["cost"] if case.gencost is None else []
        self._enable()

    def _enable(self) -> None:
        for box, count in self._counts.items():
            box.disabled = not count
        moving = [c for c in DEVICES if self._controls[c].value and not self._controls[c].disabled]
        for name in DEVICES:
            self._limits[name].disabled = name not in moving
        self._fields["discrete"].disabled = not moving
        self._after_outage.visible = bool(self._fields["outages"].value.strip())
        self._fields["redispatch"].disabled = self._fields["security"].value != "corrective"
        for box in self._safeguards.values():
            box.disabled = self._fields["as_published"].value

    def _changed(self, *_: Any) -> None:
        if not self._setting:
            self._follow()
            pn.state.execute(self._on_change, schedule=True)

    def _follow(self) -> None:
        self._enable()
        matching = [name for name in PRESETS if self._shows(PRESETS[name].problem)]
        if self._preset.value not in matching:
            self._setting = True
            self._preset.value = matching[0] if matching else _CUSTOM
            self._setting = False

    def _shows(self, problem: Problem) -> bool:
        return (
            all(self._fields[f].value == getattr(problem, f) for f in ("objective", "flow_limit"))
            and all(box.value == (c in problem.controls) for c, box in self._controls.items())
            and all(box.value != (s in problem.without) for s, box in self._limits.items())
        )

    def _preset_chosen(self, event: Any) -> None:
        if self._setting or event.new == _CUSTOM:
            return
        problem, self._setting = PRESETS[event.new].problem, True
        for name in ("objective", "flow_limit"):
            self._fields[name].value = getattr(problem, name)
        self._write_toggles(problem)
        self._setting = False
        self._changed()

    def _write_toggles(self, problem: Problem) -> None:
        for name, box in self._controls.items():
            box.value = name in problem.controls
        for name, box in self._limits.items():
            box.value = name not in problem.without
