"""What `solve`, `powerflow` and `Result.after` return."""

import os
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from solver.errors import InputError, counted
from solver.families.family import OperatingPoint
from solver.families.limits import bands_of
from solver.formats.files import write_bytes
from solver.grid.case import Case
from solver.grid.network import Network
from solver.grid.outages import Outage, parsed_outage
from solver.grid.powerflow import PowerFlow
from solver.grid.solved import case_at
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.tight import tightness
from solver.security.post_outage import Move, PostOutageState, post_outage_state
from workbench.exports.files import Export, outcome_summary, output_path, trace_table
from workbench.tables.limits import limit_table
from workbench.tables.point import Solved
from workbench.tables.verdicts import security_tables, verdict_table
from workbench.text import words
from workbench.text.moves import move_table


class _OperatingPoint(ABC):
    FORMATS: tuple[str, ...] = (".m", ".json", ".xlsx", ".zip")

    def __init__(self, solved: Solved) -> None:
        self._solved, self.case, self.losses_mw = solved, solved.case, solved.losses_mw

    @property
    def buses(self) -> pd.DataFrame:
        """A row for each bus, by its number. Solved values are NaN where it is out of service.

        Columns:
            name: Only if the case has names.
            base_kv, load_mw, load_mvar, vm_min, vm_max: From the case; voltages are in pu.
            in_service: Whether it is part of the solved network.
            vm_pu, va_degrees: The voltage's magnitude and angle.
            shunt_mvar: What its shunt gives at 1 pu.
            price_p, price_q: The LMP and the reactive price, in the objective's unit per MW and
                per MVAr. Only an optimum has them.
            price_energy, price_loss, price_congestion, price_voltage: The parts of the LMP. Energy
                is the island's mean LMP, weighted by load.

        Example:
            >>> wb.solve("case5_pjm").buses["price_p"].round(1).tolist()
            [16.9, 26.5, 30.0, 39.7, 10.0]
        """
        return self._solved.buses_in_full

    @property
    def generators(self) -> pd.DataFrame:
        """A row for each generator, by its row in the case from 1.

        Columns:
            bus, pg_min, pg_max, qg_min, qg_max: From the case, in MW and MVAr.
            in_service: Whether it runs. If not, the solved values are NaN.
            pg_mw, qg_mvar: Its active and reactive output.
            vm_pu: The voltage at its bus.

        Example:
            >>> round(wb.solve("case5_pjm").generators.loc[2, "pg_mw"])
            170
        """
        return self._solved.generators

    @property
    def branches(self) -> pd.DataFrame:
        """A row for each line and transformer, by its row in the case from 1.

        Columns:
            from_bus, to_bus, rating_mva: From the case; a rating of 0 means none.
            in_service: Whether it is closed. If not, the solved values are NaN.
            p_from_mw, q_from_mvar, p_to_mw, q_to_mvar: The power that enters it at each end.
            flow: What the rating applies to, in MVA, or as a current in MVA at 1 pu.
            loading: The flow as a share of the rating; NaN if it has none.
            tap, shift_degrees: The ratio in pu, and the phase shift.

        Example:
            >>> int(wb.solve("case5_pjm").branches["loading"].idxmax())
            6
        """
        return self._solved.branches

    @property
    def interfaces(self) -> pd.DataFrame:
        """A row for each interface, by its name.

        Columns:
            value: The weighted sum of its terms, in MW.
            min, max: Its limits in MW; infinite where it has none.
            price: Its shadow price, in the objective's unit per MW, summed over the base state and
                all outages. It is 0 if no limit binds, and NaN without an optimum.

        Example:
            >>> case = wb.with_interfaces("case5_pjm", {"CO2": {"generator": {5: 1}, "max": 400}})
            >>> wb.solve(case).interfaces.loc["CO2", ["value", "price"]].round().tolist()
            [400.0, 20.0]
        """
        return self._solved.others["interfaces"]

    @cached_property
    def violations(self) -> pd.DataFrame:
        """The limits that this point breaks, with the columns of `Result.binding`.

        Example:
            >>> wb.powerflow("case14_ieee").violations["kind"].unique().tolist()
            ['qg_min', 'qg_max']
        """
        return limit_table(self._solved.limits("violated"))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`. NaN and infinity are None."""
        return self._export().to_dict()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in one of the `FORMATS`.

        Args:
            path: Its ending chooses the format: `.m` for the solved MATPOWER case, `.json`,
                `.xlsx`, `.zip` for CSV files, and for an OPF `.html` for a report.

        Example:
            >>> wb.solve("case5_pjm").save("solved.xlsx")
        """
        checked = output_path(path, self.FORMATS)
        write_bytes(checked, self._content(checked))

    def _content(self, path: Path) -> bytes:
        return self._export().content(path)

    @abstractmethod
    def _export(self) -> Export: ...


class Result(_OperatingPoint):
    """An OPF. Unless `status` is "optimal", it holds only the best point found, and no prices.

    Attributes:
        case, settings: What was solved; the settings are all of `solve`'s, defaults included.
        status: optimal, infeasible, jammed, diverged, numerical_error, iteration_limit,
            time_limit or stopped.
        objective, objective_unit: Such as 17551.9 and "$/h".
        iterations, seconds: The effort, with the building of the model.
        max_violation: Of any limit or power balance, in pu.
        losses_mw: The active losses in the branches.
        size: The numbers of controls, variables, equalities, inequalities and KKT rows.
        rounding: With `discrete`, whether steps were `found` and at what `cost`; else None.
        security: With outages, the `plain_objective` without them, the `cost` of security, and
            `counts` of their verdicts; else None.
        few_moves: With `max_moves`, a `message`, the `fewest` that were found to meet every limit
            with their `fewest_objective`, what is `broken_with_fewer`, the `unlimited_objective`
            and `unlimited_moves`, and the number of `solves`; else None.
        warnings: Sentences on what was assumed or left out.
        outcome, point: The solver's own record, and what has been worked out from it. They are
            internal, and may change in any release.

    Example:
        >>> result = wb.solve("case5_pjm")
        >>> result.status, round(result.objective), result.objective_unit
        ('optimal', 17552, '$/h')
    """

    FORMATS = (*_OperatingPoint.FORMATS, ".html")
    status: str
    objective: float
    objective_unit: str
    iterations: int
    seconds: float
    max_violation: float
    settings: dict[str, Any]
    size: dict[str, int]
    rounding: dict[str, Any] | None
    warnings: list[str]
    security: dict[str, Any] | None = None
    few_moves: dict[str, Any] | None = None

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(Solved.of(outcome))
        vars(self).update(outcome_summary(outcome))
        self.outcome, self.point = outcome, self._solved

    def __repr__(self) -> str:
        return f"<Result {self.case.name}: {words.status_line(self.outcome)}>"

    @cached_property
    def binding(self) -> pd.DataFrame:
        """The limits that bind, the highest shadow price first.

        Columns:
            kind: flow, redispatch, or one of vm, angle, pg, qg, tap, shunt, phase and interface
                with _min or _max.
            id: A bus's number, a branch's or generator's row from 1, or an interface's name.
            outage: The outage after which it binds; None in the base state.
            value, limit, unit: The quantity and its limit, in the case's own units.
            price: The shadow price: what the objective gains for each `unit` that the limit
                gives. NaN without an optimum.

        Example:
            >>> wb.solve("case5_pjm").binding.query("kind == 'flow'")[["id", "limit"]].values
            array([[  6., 240.]])
        """
        return limit_table(self._solved.limits("binding"))

    @cached_property
    def trace(self) -> pd.DataFrame:
        """A row for each iteration of the interior-point method.

        Columns:
            iteration, seconds, factor_seconds: From 1; the time so far; its time in factorising.
            strategy, events: The algorithm, monotone or restoration; what changed, and why.
            objective, feasibility, optimality, gap, objective_change: Where the step ended.
                Feasibility is the largest violation in pu, and the last three are relative.
            mu, correctors, primal_step, dual_step, backtracks: Of the step; 1 is a full step.
            primal_blocker, dual_blocker: The limit that cut the step short, or None.
            convexification, regularisation: The share of the convexifier, and the Hessian's shift.
            solve_error, largest_multiplier: The linear solve's relative residual; the largest π.

        Example:
            >>> bool(wb.solve("case5_pjm").trace["feasibility"].iloc[-1] <= 1e-6)
            True
        """
        return trace_table(self.outcome)

    @cached_property
    def outages(self) -> pd.DataFrame:
        """The outages of the problem, worst first.

        Columns:
            id: Its name, such as 21, "g5", "b69" or "21+22".
            element, row: What is lost: a branch or a generator with its row, a bus with its
                number, or several.
            status: Its verdict: not_converged, unsecurable, conflicting, violated, modelled,
                cured, secure, unscreened, splits or out_of_service.
            severity: The sum of its violations in pu, at the optimum without outages.
            price: Its shadow price: what the objective gains if all its limits give 0.01 pu.
            violation_count, worst: How many limits it still breaks, and the largest of them.
            lost_load_mw: The load of the buses that it cuts off.
            label: What the file of outages calls it; else empty.

        Example:
            >>> wb.solve("case5_pjm", outages=[1]).outages["status"].tolist()
            ['modelled']
        """
        return verdict_table(self.outcome.verdicts, self.outcome.problem.labels)

    @cached_property
    def worst_loading(self) -> pd.DataFrame:
        """A row for each rated branch, by its row in the case from 1, the highest loading first.

        It is empty unless the run ended on a screening; `screen(result)` then gives the table.

        Columns:
            from_bus, to_bus: From the case.
            loading: The highest after any outage that has a power flow, as a share of the rating
                that holds then. In corrective mode it is taken after the redispatch.
            outage: The one that causes it.

        Example:
            >>> wb.solve("case5_pjm", outages="all").worst_loading.columns.tolist()
            ['from_bus', 'to_bus', 'loading', 'outage']
        """
        return security_tables(self.outcome)["worst_loading"]

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """A row for each screening of an iterative SCOPF, from 1.

        Columns:
            seconds, objective: The time so far, and the objective of the dispatch screened.
            insecure: How many outages break a limit or have no power flow, of those not left out.
            left_out: How many have been given up.

        Example:
            >>> wb.solve("case5_pjm", outages="all").rounds.columns.tolist()
            ['seconds', 'objective', 'insecure', 'left_out']
        """
        return security_tables(self.outcome)["rounds"]

    @cached_property
    def moves(self) -> pd.DataFrame:
        """What a solve with `max_moves` changes, the most important first; else empty.

        If the moves are too few, they are those that leave the least violation. The result's
        `case` has the branches out of service that they open.

        Columns:
            kind, id: pg, vg, tap, shunt, phase or open; and the generator, bus or branch.
            before, after, unit: Its value in the case, and its new one. An opening goes to 0.
            saving: What the objective loses without it, when the other moves are made anew.
            clears: In place of a saving, the limit that breaks most without it.
            estimated: Whether those two come from a model, and not from a solve.
            description: The move in words.

        Example:
            >>> wb.solve("case30_ieee", max_moves="fewest").moves["description"].tolist()
            ['Raise generator 2 at bus 2 from 46 to 80 MW']
        """
        found = self.outcome.few_moves
        return move_table(self.case, found.moves if found else ())

    def after(self, outage: Outage) -> "PostOutageResult":
        """The state that one outage leaves, with the corrective moves if there are any.

        Args:
            outage: A branch's row or name ("69-75"), "g5", "b69", several at once ("21+22"), or
                a label from the file of outages. It need not be in the problem.

        Example:
            >>> wb.solve("case5_pjm").after(1).violations[["kind", "id"]].values.tolist()
            [['flow', 6], ['qg_max', 1], ['qg_max', 2]]
        """
        try:
            named = parsed_outage(outage, self.case)
        except InputError:
            labelled = [o for o, label in self.outcome.problem.outage_labels if label == outage]
            if len(labelled) != 1:
                raise
            (named,) = labelled
        return PostOutageResult(post_outage_state(self.outcome, named), self.outcome)

    def plot_network(self) -> Any:
        """The map with the binding and violated limits, as a HoloViews overlay."""
        from workbench.figures.notebook import network_plot

        return network_plot(self.outcome)

    def plot_convergence(self) -> Any:
        """Feasibility, complementarity, step length and objective, as a HoloViews layout."""
        from workbench.figures.notebook import convergence_plot

        return convergence_plot(self.trace, self.outcome.options)

    def _export(self) -> Export:
        return Export.of(self.outcome, self._solved)

    def _content(self, path: Path) -> bytes:
        if path.suffix.lower() != ".html":
            return super()._content(path)
        from workbench.exports.report import report_html

        return report_html(self.outcome).encode()

    def _repr_html_(self) -> str:
        shown = self.binding if self.status == "optimal" else self.violations
        shown = shown if self.security else shown.drop(columns="outage")
        table = shown.to_html(index=False, max_rows=10)
        status = f"<p><b>{escape(self.case.name)}</b>: {words.status_line(self.outcome)}</p>"
        moves = self.moves["description"] if self.few_moves else ()
        return status + "".join(f"<p>{escape(move)}</p>" for move in moves) + table


class PostOutageResult(_OperatingPoint):
    """The state after one outage, from `Result.after`.

    Attributes:
        outage: Its name, such as 21 or "g5".
        case: At this state, with what is lost or cut off out of service.
        dead_buses, lost_load_mw: The numbers of the buses that are lost or cut off, and their load.
        moves: By generator, `before_mw` and `after_mw` of those whose output changes.
        max_violation, losses_mw: In pu and in MW.

    Example:
        >>> wb.solve("case5_pjm").after("g1").moves.columns.tolist()
        ['before_mw', 'after_mw']
    """

    def __init__(self, after: PostOutageState, outcome: Outcome) -> None:
        super().__init__(Solved.of_outage(after, outcome))
        self.outage, self.max_violation = after.outage, after.tightness.max_violation
        self.dead_buses, self.lost_load_mw = list(after.dead_buses), after.lost_load_mw
        self.moves = pd.DataFrame(after.moves, columns=Move._fields).set_index("generator")

    def __repr__(self) -> str:
        broken = counted(len(self.violations), "violation")
        return f"<PostOutageResult {self.case.name}, outage {self.outage}: {broken}>"

    def _export(self) -> Export:
        facts = {
            name: getattr(self, name)
            for name in ("outage", "max_violation", "lost_load_mw", "dead_buses")
        }
        facts |= {
            "moves": self.moves.reset_index().to_dict("records"),
            "warnings": self.case.warnings,
        }
        headline = f"after outage {self.outage}"
        return Export(self._solved, facts, {}, lambda: _without_objective(self.case), headline)


class PowerFlowResult(_OperatingPoint):
    """A power flow. Unless it `converged`, it holds the iterate with the least mismatch.

    Attributes:
        case, warnings: What was solved, and sentences on what was assumed or left out.
        converged, iterations: Of Newton's method.
        max_mismatch, losses_mw: In pu and in MW.

    Example:
        >>> round(wb.powerflow("case14_ieee").losses_mw, 1)
        16.7
    """

    def __init__(self, network: Network, flow: PowerFlow) -> None:
        at = OperatingPoint(network, Problem(), flow.state, flow.state)
        super().__init__(
            Solved(network.case, at, tightness(at, bands_of(network, Problem()), 1e-6))
        )
        self.converged, self.iterations = flow.converged, flow.iterations
        self.max_mismatch = flow.mismatch
        self.warnings = [*network.case.warnings, *network.warnings]

    def __repr__(self) -> str:
        return f"<PowerFlowResult {self.case.name}: {'not ' * (not self.converged)}converged>"

    def _export(self) -> Export:
        def solved_case() -> Case:
            case = case_at(self._solved.at.network, self._solved.at.state)
            return _without_objective(case, success=self.converged)

        facts = {
            n: getattr(self, n) for n in ("converged", "iterations", "max_mismatch", "warnings")
        }
        headline = f"power flow, {'not ' * (not self.converged)}converged"
        return Export(self._solved, facts, {}, solved_case, headline)


def _without_objective(case: Case, **fields: object) -> Case:
    return replace(case, extras={k: v for k, v in case.extras.items() if k != "f"} | fields)
