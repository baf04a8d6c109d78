"""The work on one folder: edits, undo and redo, the search, saving and downloads."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

import ropp_geo as rg
from ropp_geo.editor.assumptions import still_assumed
from ropp_geo.editor.draft import Draft, Groundwork
from ropp_geo.editor.edits import EditRequest, edited
from ropp_geo.editor.entries import entries_for
from ropp_geo.editor.folder import Folder, Journal, UndoStep
from ropp_geo.editor.opening import is_fixed
from ropp_geo.editor.verdict import for_the_page, is_within, objections
from ropp_geo.editor.wording import entry_words
from ropp_geo.model.figures import HARDLY_MIN
from ropp_geo.model.scenario import measures_of
from ropp_geo.model.words import in_words, sentences, speaking, tr
from ropp_geo.report import log, progress_log
from ropp_geo.study.variants import FEWEST, MOST, write_variants

MOST_STEPS = 200
MOST_VARIANTS = MOST  # as many as stand side by side
DOWNLOADS = (
    "briefing.html",
    "briefing.csv",
    "permit.html",
    "plan.gpkg",
    "closures.json",
    "closures.xml",
    "variants.html",
)
_Scored = tuple[rg.Plan, list[str], list[str]]


class ConflictError(rg.RoppError):
    """The request is sound, but the plan or its files are not as the page that sent it believes."""


class Standing(NamedTuple):
    """Where the work stands. It is replaced whole, so a reader needs no lock."""

    revision: int  # grows with each change, so that a page that has missed one can be told
    journal: Journal
    plan: rg.Plan  # the journal's draft, scored
    warnings: list[str]  # that scoring it gave
    objections: list[str]  # to saving it
    message: str = ""
    changes: tuple[str, ...] = ()  # that a search has just made


class Improvement(logging.Handler):
    """A search that is running, and its latest word on how it goes."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds, self.started = seconds, time.monotonic()
        self.status = ""
        self.stopping, self.ended = threading.Event(), threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        self.status = record.getMessage()


class Session:
    """Each change names the `revision` that it was made on, and is on the disk before its method returns."""

    def __init__(self, path: Path) -> None:
        self.folder = Folder(path)
        self.improvement: Improvement | None = None
        self._lock = threading.Lock()
        self._heard: list[str] = []
        self._cancelled = threading.Event()
        self._finished: tuple[UndoStep, rg.Plan] | None = None
        log.addFilter(self._hear)
        try:
            journal = self.folder.resume()
            if journal and (journal.draft != journal.saved or not self.folder.changed(journal)):
                with speaking(self.folder.ground.event(journal.draft)):
                    note = tr("These are the edits that you had not saved.") * (journal.draft != journal.saved)
            else:
                journal, note = self.folder.begin(journal)
            self.now = Standing(0, journal, *self._scored(journal.draft), note)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Stop any search, keep what it has found, and let go of the folder."""
        if improvement := self.improvement:
            improvement.stopping.set()
            improvement.ended.wait()
        log.removeFilter(self._hear)
        self.folder.close()

    def tr(self, message: str, /, **values: Any) -> str:
        """In the event's language. The work itself is done in English, which is what names and summaries store."""
        with speaking(self.now.plan.event):
            return tr(message, **{key: in_words(it) if isinstance(it, list) else it for key, it in values.items()})

    def edit(self, revision: int, label: str, edit: EditRequest) -> None:
        with self._changing(revision) as now:
            ground = self.folder.ground
            if any(name == "street" and is_fixed(it, ground.event(now.journal.made_with)) for name, it in edit.remove):
                raise rg.InputError(
                    "The network no longer knows what the map said there. Set another value, or take that [[street]] "
                    "out of event.toml and plan again."
                )
            if (draft := edited(ground, now.journal.draft, edit)) != now.journal.draft:
                self._add(label, draft, self._scored(draft))

    def variant(self, revision: int, name: str, action: str) -> None:
        """Keep the draft under a name, or open or forget the one that has it."""
        with self._changing(revision) as now:
            variants = self.folder.variants()
            if action != "keep" and name not in variants:
                raise rg.InputError(f"There is no variant called {name!r}.")
            if action == "open":
                self._add(
                    self.tr("Opened the variant {name}.", name=name), variants[name], self._scored(variants[name])
                )
                return
            if action == "forget":
                del variants[name]
            elif name in variants:
                raise rg.InputError(self.tr("There is a variant called {name} already. Give another name.", name=name))
            elif len(variants) == MOST_VARIANTS:
                raise rg.InputError(self.tr("There is room for {most} variants. Forget one first.", most=MOST_VARIANTS))
            else:
                self._require_sound()
                variants[name] = now.journal.draft
            self.folder.keep_variants(variants)
            kept, gone = (
                self.tr("Kept the variant {name}.", name=name),
                self.tr("Forgot the variant {name}.", name=name),
            )
            message = kept if action == "keep" else gone
            self.now = now._replace(revision=now.revision + 1, message=message, changes=())

    def step(self, revision: int, by: int) -> None:
        """Undo, by -1, or redo, by 1."""
        with self._changing(revision) as now:
            steps, position = now.journal.steps, now.journal.position + by
            if not 0 <= position < len(steps):
                raise ConflictError(f"There is nothing to {'undo' if by < 0 else 'redo'}.")
            message = self.tr("Undone: {step}", step=steps[position + 1].label) if by < 0 else steps[position].label
            self._move(replace(now.journal, position=position), self._scored(steps[position].draft), message)

    def improve(self, revision: int, seconds: float) -> None:
        """Start a search. Its result becomes a step."""
        with self._changing(revision) as now:
            self.improvement = Improvement(seconds)
            threading.Thread(target=self._search, args=(now, self.improvement), daemon=True).start()

    def stop(self) -> None:
        """End the search with what it has found, or else discard the change that is being scored."""
        (improvement.stopping if (improvement := self.improvement) else self._cancelled).set()

    def save(self, revision: int, overwrite: dict[str, str]) -> None:
        with self._changing(revision) as now:
            journal = self.folder.save(now.journal, self._for_files(), overwrite)
            if journal is None:
                changed = list(self.folder.changed(now.journal))
                raise ConflictError(self.tr("Nothing was saved: someone else has changed {files}.", files=changed))
            message = self.tr("Saved in {folder}.", folder=self.folder.path)
            if stale := self.folder.exports():
                older = self.tr("From an earlier plan, and to be downloaded again: {files}.", files=stale)
                message = sentences(message, older)
            self.now = now._replace(revision=now.revision + 1, journal=journal, message=message, changes=())

    def start_again(self, revision: int) -> None:
        """Open the folder's files as they are now."""
        with self._changing(revision) as now:
            journal, note = self.folder.begin(now.journal)
            self._finished = None
            message = note or self.tr("Read the files anew.")
            self.now = Standing(now.revision + 1, journal, *self._scored(journal.draft), message)

    def download(self, revision: int, name: str, start: str, end: str) -> bytes:
        """One of the `DOWNLOADS`. Only the feed of closures needs the times."""
        with self._changing(revision) as now, self.folder.scratch() as made:
            if name == "variants.html":
                drafts = self.folder.variants()
                if now.journal.draft not in drafts.values() and len(drafts) < MOST_VARIANTS and not now.objections:
                    drafts = drafts | {self.tr("On the page"): now.journal.draft}
                if len(drafts) < FEWEST:
                    raise rg.InputError(self.tr("That takes two plans. Change this one, or keep another variant."))
                plans = {title: self.folder.ground.scored(each, in_cities=True) for title, each in drafts.items()}
                write_variants(plans, made / name)
            elif name.startswith("closures."):
                self._require_sound()
                rg.write_feed(now.plan, made / name, start=start, end=end)
            else:
                rg.export_plan(self._for_files(), made / name, permit=name == "permit.html")
            return (made / name).read_bytes()

    @contextmanager
    def _changing(self, revision: int) -> Iterator[Standing]:
        with self._lock:
            if self.improvement:
                raise ConflictError(self.tr("A search is running. Wait for it, or stop it."))
            if revision != self.now.revision:
                raise ConflictError(
                    self.tr("The plan was changed in another tab, so this was not done. Look, and try again.")
                )
            self._cancelled.clear()
            yield self.now

    def _require_sound(self) -> None:
        if self.now.objections:
            raise rg.InfeasibleError(sentences(self.tr("This plan cannot be saved."), *self.now.objections))

    def _for_files(self) -> rg.Plan:
        """The plan with all that its papers tell, and that a click has no time for."""
        self._require_sound()
        ground, step = self.folder.ground, self.now.journal.step
        if self._finished is None or self._finished[0] != step:
            plan = ground.scored(step.draft, in_cities=True)
            plan.summary["assumptions"] = still_assumed(ground.places(step.draft), plan.event, step.assumptions)
            self._finished = step, plan
        return self._finished[1]

    def _hear(self, record: logging.LogRecord) -> bool:
        """The library's warnings are for the page. Only errors go on to the terminal."""
        if record.levelno == logging.WARNING:
            self._heard.append(for_the_page(record.getMessage()))
        return record.levelno > logging.WARNING

    def _scored(self, draft: Draft) -> _Scored:
        self._heard.clear()
        plan = self.folder.ground.scored(draft)
        return plan, list(dict.fromkeys(self._heard)), objections(plan)

    def _add(self, label: str, draft: Draft, scored: _Scored, assumptions: list[dict[str, Any]] | None = None) -> None:
        journal = self.now.journal
        step = UndoStep(label, draft, assumptions) if assumptions else journal.step.followed_by(label, draft)
        steps = (*journal.steps[: journal.position + 1], step)[-MOST_STEPS:]
        self._move(replace(journal, steps=steps, position=len(steps) - 1), scored, label)

    def _move(self, journal: Journal, scored: _Scored, message: str) -> None:
        if self._cancelled.is_set() and not self.improvement:
            raise ConflictError(self.tr("That change was cancelled."))
        self.folder.record(journal)
        self.now = Standing(self.now.revision + 1, journal, *scored, message)

    def _take(self, before: Standing, found: rg.Plan, *, stopped: bool) -> str:
        """Make a search's plan a step, or say why not. A slower one is taken only where the old one will not do."""
        ground, draft = self.folder.ground, before.journal.draft
        better = ground.settled(Draft.of(ground.event(draft), measures_of(found), draft.cars))
        assumptions, nothing = found.summary.get("assumptions"), self.tr("The search found nothing better in its time.")
        if stopped:
            nothing = self.tr("The search found nothing better before it was stopped.")
        if better == draft and assumptions and assumptions != before.journal.step.assumptions:
            self._add(nothing, draft, (before.plan, before.warnings, before.objections), assumptions)
            return ""
        if better == draft or (scored := self._scored(better))[2]:
            return nothing
        new_min, old_min = (plan.summary.get("p95_arrival_min") or float("inf") for plan in (scored[0], before.plan))
        if new_min < old_min:
            label = self.tr("Improved by the search.")
        elif new_min < old_min + HARDLY_MIN:
            label = self.tr("The search's plan is about as quick.")
        elif is_within(before.plan, ground.limits(draft)):
            return sentences(nothing, self.tr("Its plan is slower than yours, which stays."))
        else:
            label = self.tr(
                "The search's plan is slower. It is taken since yours broke a limit, or could not be signed."
            )
        changes = _differences(ground, draft, better)
        self._add(label, better, scored, assumptions)
        self.now = self.now._replace(changes=changes)
        return ""

    def _search(self, before: Standing, improvement: Improvement) -> None:
        level, propagate = progress_log.level, progress_log.propagate
        progress_log.addHandler(improvement)
        progress_log.setLevel(logging.INFO)
        progress_log.propagate = False
        message = ""
        try:
            stopping = improvement.stopping.is_set
            found = self.folder.ground.searched(before.journal.draft, before.plan, improvement.seconds, stopping)
            message = self._take(before, found, stopped=stopping())
        except rg.RoppError as error:
            message = str(error)
        except Exception as error:
            log.exception("The search failed.")
            message = f"The search failed with {type(error).__name__}: {error}. That is a bug. Your plan is as it was."
        finally:
            progress_log.removeHandler(improvement)
            progress_log.setLevel(level)
            progress_log.propagate = propagate
            if message:
                self.now = before._replace(revision=before.revision + 1, message=message, changes=())
            self.improvement = None
            improvement.ended.set()


def _differences(ground: Groundwork, old: Draft, new: Draft) -> tuple[str, ...]:
    """A line for each measure that came or went."""
    places, event, was, now = ground.places(old), ground.event(old), set(old.records), set(new.records)
    added, gone = entries_for(places, now - was), entries_for(places, was - now)
    with speaking(event):
        return (
            *(tr("Added. {what}", what=entry_words(places, event, "measure", each)) for each in added),
            *(tr("Taken away. {what}", what=entry_words(places, event, "measure", each)) for each in gone),
        )
