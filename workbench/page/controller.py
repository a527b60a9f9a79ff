"""What the page's controls do to its desk. The solves themselves are in `solving`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import panel as pn

from solver.diagnosis.findings import Remedy
from solver.diagnosis.remedies import applied
from solver.errors import InputError
from solver.formats.files import plain_name
from solver.formats.outages import outages_from
from solver.formats.reading import read_case
from solver.grid.dc_lines import with_dc_lines
from solver.grid.edits import Edit, Target, edits_between, make_edit
from solver.grid.outages import Outage, outage_of
from solver.opf.limits import Limit
from workbench.page.desk import Desk, scene_of
from workbench.page.jobs import Job, Runner
from workbench.page.scene import NO_REPORT, Scene
from workbench.page.solving import Solving
from workbench.page.views import Views
from workbench.plots.geometry import Geometry
from workbench.settings import as_settings
from workbench.studies.file import is_study, read_study
from workbench.studies.study import Study

_TABLE_ENDINGS = (".csv", ".tsv")


class Controller:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.runner = Runner(self.updating, self._show_progress, self._job_ended, self._job_failed)
        self.solving = Solving(self)
        self.views = Views(self)
        was_solving, self.scene.activity = self.scene.is_solving, None
        self._enter(desk.key)
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(lambda _: self._leave())
        if was_solving:
            pn.state.onload(self.solving.solve)

    @property
    def scene(self) -> Scene:
        return self.desk.scene

    def refresh(self) -> None:
        self.views.show(self.scene, self.runner.job)

    @contextmanager
    def updating(self) -> Iterator[None]:
        """Sends changes together. In a notebook, those to plots go nowhere unless pushed."""
        with pn.io.hold():
            yield
        pn.io.push_notebook(self.views.page)

    def redraw(self, *_: object) -> None:
        with self.acting():
            pass

    @contextmanager
    def acting(self) -> Iterator[Scene]:
        """Around whatever the user does: shows bad input in the page, then redraws."""
        with self.updating():
            self.views.status.show_error(None)
            try:
                yield self.scene
            except InputError as error:
                self.views.status.show_error(str(error))
                self.views.forget()
            self.refresh()

    def start(self, activity: str, work: Callable[[Job], None], *, paused: bool = False) -> None:
        self.scene.activity = activity
        self.runner.start(work, paused=paused)

    def side_runner(self) -> Runner:
        """For work that goes on beside a solve."""
        return Runner(self.updating, lambda _: None, self.refresh, self._job_failed)

    def _show_progress(self, job: Job) -> None:
        self.views.show_progress(self.scene, job)

    def _job_ended(self) -> None:
        self.scene.activity = None
        self.scene.take_out()
        self.refresh()

    def _job_failed(self, message: str) -> None:
        self.views.status.show_error(message)
        self.views.forget()

    def _leave(self) -> None:
        self.runner.abandon()
        self.scene.put_away()

    def choose(self, key: str) -> None:
        with self.acting():
            if key in self.desk.scenes:
                self.runner.abandon()
                self._enter(key)
            else:
                self._load(key, lambda: Study(self.views.picker.sample(key)), key)

    def upload(self, content: bytes, name: str) -> None:
        with self.acting():
            if is_study(name):
                self._load(None, lambda: read_study(content, name), None)
            elif plain_name(name).suffix.lower() in _TABLE_ENDINGS:
                self._add_table(content, name)
            else:
                self._load(None, lambda: Study(read_case(content, name)), name)

    def add_table(self, content: bytes, name: str) -> None:
        with self.acting():
            self._add_table(content, name)

    def _add_table(self, content: bytes, name: str) -> None:
        study, case, edits = self.scene.study, self.scene.study.case, self.scene.study._edits
        study._add_table(content, name)
        if study.case is not case:
            self.scene.geometry = Geometry(study.case)
            self.scene.put_away()
            self.scene.take_out()
        if study._edits != edits:
            self._changed()

    def switch_dc_lines_on(self) -> None:
        """They add generator rows, so the result is another case."""
        with self.acting() as scene:
            study = Study(with_dc_lines(scene.study.case))
            study._replace(scene.study._edits)
            self._load(None, lambda: study, scene.study._origin)

    def _load(self, key: str | None, read: Callable[[], Study], origin: str | None) -> None:
        """Without an origin the study is a saved one, and keeps its own settings."""

        def loaded(scene: Scene) -> None:
            if origin is not None:
                scene.study._origin, scene.study.settings = origin, self.desk.first_settings(key)
            self._enter(self.desk.add(key, scene))

        self.start("Loading", lambda job: job.post(loaded, scene_of(read())))

    def _enter(self, key: str) -> None:
        self.scene.activity = None
        if key != self.desk.key:
            self.scene.put_away()
        self.desk.key = key
        self.scene.take_out()
        self.views.describe(self.scene)
        self._write_settings(self.scene.study.settings)
        self.refresh()

    def _write_settings(self, settings: Mapping[str, Any]) -> None:
        self.views.form.write(settings)
        self.scene.study.settings = as_settings(*self.views.form.read())

    def settings_changed(self) -> None:
        self.desk.settings_are_suggested = False
        with self.acting() as scene:
            scene.study.settings = as_settings(*self.views.form.read())
            self._changed()

    def _changed(self) -> None:
        if self.desk.solves_on_change:
            self.solving.begin(warm=True)

    def set_solves_on_change(self, on: bool) -> None:
        with self.acting() as scene:
            self.desk.solves_on_change = on
            if scene.result is None or self.views.is_stale(scene):
                self._changed()

    def edit(self, target: Target, value: object) -> None:
        with self.acting() as scene:
            scene.study._add([make_edit(target, value)])
            self._changed()

    def keep_edits(self, edits: Iterable[Edit]) -> None:
        with self.acting() as scene:
            scene.study._replace(edits)
            self._changed()

    def undo(self) -> None:
        with self.acting() as scene:
            scene.study.undo()
            self._changed()

    def apply(self, remedy: Remedy) -> None:
        """A fix that changes the case becomes edits, which can be seen and undone."""
        with self.acting() as scene:
            assert scene.result
            case, problem, options = applied(remedy, scene.result._outcome)
            scene.study._replace(scene.result_edits)
            scene.study._add(edits_between(scene.result.case, case))
            self._write_settings(as_settings(problem, options))
            self.solving.begin()

    def set_outages(self, outages: Iterable[Outage]) -> None:
        with self.acting() as scene:
            self._write_settings(scene.study.settings | {"outages": tuple(outages)})
            self._changed()

    def upload_outages(self, content: bytes, name: str) -> None:
        with self.acting() as scene:
            listed = outages_from(content, name, scene.study.edited)
            self.set_outages(outage_of(*outage) for outage in listed.outages)
            self.views.status.show_error(" ".join(listed.warnings))

    def pick(self, element: Limit | None) -> None:
        """From the map, which stays where it is."""
        with self.acting() as scene:
            scene.element = element

    def focus(self, names: Sequence[Limit]) -> None:
        """From a table or the search: the map goes to them."""
        with self.acting() as scene:
            scene.element = Limit(names[0].element, names[0].id) if len(names) == 1 else None
            self.views.map.focus(scene, names)

    def offer_sweep(self, target: Target) -> None:
        with self.acting() as scene:
            scene.sweep_target = target
            self.views.tabs.open("Sweep")

    def compare(self, numbers: Iterable[int]) -> None:
        with self.acting() as scene:
            scene.compared = tuple(sorted(numbers))

    def go_back_to(self, number: int) -> None:
        """Shows a run with the settings and edits that it had. Undo brings the later edits back."""
        with self.acting() as scene:
            self.runner.abandon()
            run, scene.activity = scene.study._run(number), None
            scene.show_run(run)
            scene.study._replace(run._edits)
            self._write_settings(run.settings)

    def delete_runs(self, numbers: Sequence[int]) -> None:
        with self.acting() as scene:
            scene.study.runs = [run for run in scene.study.runs if run.number not in numbers]
            scene.reports = {n: r for n, r in scene.reports.items() if n not in numbers}
            scene.compared = ()
            if scene.run_number in numbers:
                self.runner.abandon()
                scene.activity = None
                scene.put_away()
                scene.run_number, scene.report = None, NO_REPORT
                scene.take_out()

    def set_dark(self, dark: bool) -> None:
        with self.acting():
            self.desk.is_dark = dark
