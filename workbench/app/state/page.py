"""The state of one open page. Actions are functions that change it; `do` runs one."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from solver.diagnosis import suspects
from solver.diagnosis.causes import Cause
from solver.diagnosis.verdict import MAY_GIVE
from solver.errors import InputError
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.grid.outages import parsed_outages
from solver.ipm.options import Options
from solver.opf.outcome import Round
from solver.opf.problem import Problem, usable_objectives
from solver.opf.record import Record
from workbench.app.state.case import CaseState
from workbench.app.state.jobs import Job
from workbench.app.state.relief import Reliefs, Stage
from workbench.app.state.workspace import Activity, Workspace
from workbench.settings import as_settings, resolve

# More frequent drawing would take the solver's time.
_REDRAW_SECONDS = 0.2
Work = Callable[[Job], None]
TASKS = {
    "Limits": ("Limits",),
    "Diagnosis": ("Diagnosis", "Iterates", "Log"),
    "What if": ("Edits", "Sweep", "Moves", "Day"),
    "Outages": ("Outages", "Paid for", "Loadings"),
    "Runs": ("Runs",),
    "Data": ("Data",),
}
"""The strip under the map, with the tabs that each of its entries holds."""


@dataclass(frozen=True)
class Look:
    """What is in view. None of it bears on a result."""

    tab: str = ""
    """One of those in `TASKS`; empty while they are folded away."""
    tab_before: str = ""
    """The one that a failure's diagnosis took the place of."""
    has_settings: bool = True
    has_plots: bool = True
    is_tall: bool = False
    is_dark: bool = False
    is_presenting: bool = False
    more_settings: bool = False
    shading: str = "LMP"
    contour: bool = True
    holds_scale: bool = False
    """Whether each colouring keeps the scale that it has now, from one run to the next."""
    has_filters: bool = False
    """Whether the map's bar shows its filters and layouts."""
    levels: tuple[float, ...] = ()
    """The lowest and highest base voltage that is drawn, unless all are."""
    area: tuple[float, ...] = ()
    hops: int = 0
    """Above 0, only this neighbourhood of the `centre` is drawn."""
    centre: Limit | None = None
    focus: tuple[Limit, ...] = ()
    """What the map was last sent to."""
    focus_count: int = 0
    replay: int | None = None
    """The iteration that the map shows in place of the result."""
    remedy: int | None = None
    """Among the fixes that were tried, the one that was clicked."""
    cause: Cause | None = None
    """Likewise among the causes."""
    data_table: str = "Buses"
    beside_runs: str = "Compare"
    export: str = "_solved.html"

    @property
    def shown_tab(self) -> str:
        """Present hides the tabs."""
        return "" if self.is_presenting else self.tab


class Page:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.look = workspace, Look(is_dark=workspace.is_dark)
        self.on_change: Callable[[], None] = lambda: None
        self.error, self.refusals = "", 0
        self.form: dict[str, Any] = {}
        """The settings as they were typed, which may not be usable."""
        self.typed_while_loading: dict[str, Any] = {}
        self.preset = ""
        """The last one that was chosen; some have the same settings."""
        self.may_give = MAY_GIVE
        self.live: list[Record] = []
        self.live_rounds: list[Round] = []
        """A running solve appends to both."""
        self.jobs: dict[str, Job] = {}
        """One each: `main`, `outage`, `layout`, `check` and `relief`; none cancels another."""
        self._drawn_at = 0.0
        self._checking: Case | None = None
        self._relieving: Reliefs | None = None
        self.was_solving = workspace.activity.is_solving
        """Whether a reload of the page has cut a solve short."""
        workspace.activity = Activity.IDLE
        self.case.reload()
        self.show_settings(self.case.study.settings)

    @property
    def case(self) -> CaseState:
        return self.workspace.cases[self.workspace.key]

    @property
    def job(self) -> Job | None:
        return self.jobs.get("main")

    @property
    def activity(self) -> Activity:
        is_paused = self.workspace.activity == Activity.SOLVING and self.job and self.job.paused
        return Activity.PAUSED if is_paused else self.workspace.activity

    @property
    def records(self) -> tuple[Record, ...]:
        """Of the running solve, or else of the run that is shown."""
        if self.activity.is_solving:
            return tuple(self.live)
        return self.case.outcome.records if self.case.outcome else ()

    @property
    def rounds(self) -> tuple[Round, ...]:
        """Likewise, if it is an iterative SCOPF."""
        if self.activity.is_solving:
            return tuple(self.live_rounds)
        security = self.case.outcome and self.case.outcome.security
        return security.rounds if security else ()

    @property
    def settled_records(self) -> tuple[Record, ...]:
        """For what is too slow to draw while a solve goes on."""
        return () if self.activity in (Activity.SOLVING, Activity.STOPPING) else self.records

    def settings(self) -> tuple[Problem, Options]:
        """Raises `InputError` for a value in the form that cannot be used."""
        outages = parsed_outages(self.form["outages"], self.case.study.edited)
        return resolve(
            self.form | {"outages": outages, "time_limit": self.form["time_limit"] or None}
        )

    def show_settings(self, settings: Mapping[str, Any]) -> None:
        study, usable = self.case.study, usable_objectives(self.case.study.case)
        objective = settings["objective"] if settings["objective"] in usable else usable[0]
        study.settings = as_settings(*resolve({**settings, "objective": objective}))
        outages, seconds = study.settings["outages"], study.settings["time_limit"] or 0.0
        self.form = study.settings | {
            "outages": ", ".join(map(str, outages)),
            "time_limit": seconds,
            "max_moves": "" if (most := study.settings["max_moves"]) is None else str(most),
        }

    def set(self, **look: Any) -> None:
        self.look = replace(self.look, **look)
        self.workspace.is_dark = self.look.is_dark

    def do(self, action: Callable[..., object], *arguments: Any, **keywords: Any) -> None:
        """Runs what the user asked for. Bad input becomes the page's message."""
        self.error = ""
        self._guarded(partial(action, self, *arguments, **keywords))
        self.check()
        self._seek_relief()
        self.on_change()

    def check(self) -> None:
        """Looks for suspect values whenever the case is a new one and nothing else is running."""
        case, grid = self.case, self.case.study.edited
        if self.job or grid is case.checked[0] or grid is self._checking:
            return

        def arrived(found: tuple[Cause, ...]) -> None:
            case.checked = grid, found
            # Before a solve, the limits have nothing to show.
            if found and case is self.case and not case.shown and self.look.tab in ("", "Limits"):
                self.set(tab="Diagnosis", tab_before=self.look.tab)

        self._checking = grid
        self.start_beside("check", lambda job: job.post(arrived, suspects.check(grid)))

    def _seek_relief(self) -> None:
        """For the bottleneck whose card is open, whenever nothing else is running."""
        reliefs = None if self.jobs.keys() & {"main", "playing"} else self.case.reliefs
        wanted = reliefs if reliefs and reliefs.stage == Stage.WANTED else None
        if wanted is None:
            self.abandon("relief")
        elif wanted is not self._relieving or "relief" not in self.jobs:
            self.start_beside("relief", wanted.work)
        self._relieving = wanted

    def refuse(self, message: str) -> None:
        self.error, self.refusals = message, self.refusals + 1

    def _guarded(self, step: Callable[[], object]) -> None:
        try:
            step()
        except InputError as error:
            self.refuse(str(error))

    def start(self, activity: Activity, work: Work, *, paused: bool = False) -> None:
        self.start_beside("main", work)
        self.jobs["main"].set_paused(paused)
        self.workspace.activity = activity

    def start_beside(self, name: str, work: Work) -> None:
        self.abandon(name)
        self.jobs[name] = Job(work, self.refuse)

    def abandon(self, *names: str) -> None:
        """What these jobs have posted, or still will, is never done."""
        for name in self.jobs.keys() & names:
            self.jobs.pop(name).cancel()
        if "main" in names:
            self.workspace.activity, self.typed_while_loading = Activity.IDLE, {}

    def close(self) -> None:
        """The workspace keeps its activity, so that a reload can take it up again."""
        while self.jobs:
            self.jobs.popitem()[1].cancel()
        self.case.unload()

    def poll(self) -> None:
        """Does what the jobs have posted. Whoever draws the page calls this while there are any."""
        jobs = dict(self.jobs)
        for job in jobs.values():
            job.begin()
        is_due = time.monotonic() >= self._drawn_at + _REDRAW_SECONDS
        if is_due or any(job.has_news for job in jobs.values()):
            for name, job in jobs.items():
                self._guarded(partial(self._deliver, name, job))
            self.check()
            self._seek_relief()
            self.on_change()
            self._drawn_at = time.monotonic()

    def wait(self) -> None:
        """Until every job is over."""
        while self.jobs:
            self.poll()
            time.sleep(0.005)

    def _deliver(self, name: str, job: Job) -> None:
        if job is self.jobs.get(name) and job.deliver() and job is self.jobs.get(name):
            self.abandon(name)
            if name == "main":
                self.case.reload()
