"""The folder that is being edited: its files, and the editor's own record of the work.

`.ropp_editor/` holds the inputs as they were when the work began, and every step since. So the steps outlive the
server, and still apply after a save, or after someone else has changed the folder's files.
"""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import msgspec
from msgspec.structs import replace

import ropp_geo as rg
from ropp_geo.editor import released
from ropp_geo.editor.draft import Draft, Groundwork, Recount, Values, names_own, with_own_trips
from ropp_geo.editor.opening import first_draft, read_ground
from ropp_geo.files import all_or_none, atomic_path, scratch_folder, write_text
from ropp_geo.ingest.event.rewrite import event_text
from ropp_geo.model.words import speaking, tr

EVENT, NETWORK, DEMAND, PLAN, MAP = "event.toml", "network.geojson", "demand.csv", "plan.geojson", "plan.html"
_INPUTS = (EVENT, NETWORK, DEMAND)
_GUARDED = (*_INPUTS, PLAN)  # the map is drawn from these, and is never read back
_EXPORTS = ("briefing.*", "permit.*", "plan.gpkg", "closures.*")
_OWN, _STEPS, _VARIANTS, _LOCK = ".ropp_editor", "steps.json", "variants.json", "lock"


class UndoStep(Values, frozen=True):
    label: str
    draft: Draft
    assumptions: list[dict[str, Any]]  # as the latest search gave them: they take too long to work out at a click

    def followed_by(self, label: str, draft: Draft) -> "UndoStep":
        """The same things are still assumed, but what hangs on each is no longer known."""
        return UndoStep(label, draft, [each | {"minutes_at_stake": None} for each in self.assumptions])


class Journal(Values, frozen=True):
    steps: tuple[UndoStep, ...]
    position: int  # of the step that is shown. Those after it have been undone
    saved: Draft
    known: dict[str, tuple[str, ...]]  # by file, the checksums that it may have without anyone else having changed it
    made_with: Draft  # the event whose facts the network had when the work began

    @property
    def step(self) -> UndoStep:
        return self.steps[self.position]

    @property
    def draft(self) -> Draft:
        return self.step.draft


class Folder:
    """Only one editor at a time has a folder open. It has a `ground` once the work is begun or resumed."""

    ground: Groundwork
    _as_read: rg.Network

    def __init__(self, path: Path) -> None:
        self.path, self._own = path, path / _OWN
        if missing := [name for name in (NETWORK, DEMAND, PLAN) if not (path / name).is_file()]:
            raise rg.InputError(f"{path} has no {' and no '.join(missing)}. Give a folder that `ropp-geo plan` wrote.")
        self._refuse_links()
        self._lock = filelock.FileLock(self._own / _LOCK, thread_local=False)
        try:
            self._own.mkdir(exist_ok=True)
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            raise rg.InputError(f"Another editor has {path} open. Use its page, or stop it first.") from None
        except OSError as error:
            raise rg.InputError(f"Cannot write into {path}: {error.strerror}. Edit a copy of the folder.") from error
        for leftover in self._own.glob(".ropp-*"):
            shutil.rmtree(leftover, ignore_errors=True)

    def close(self) -> None:
        self._lock.release()

    def resume(self) -> Journal | None:
        """The earlier work, if there is any."""
        if not (self._own / _STEPS).exists():
            return None
        try:
            stored = msgspec.json.decode((self._own / _STEPS).read_bytes(), type=dict[str, Any])
            made_with = stored.get("made_with", {"event": {"network": NETWORK, "trips": DEMAND}})
            self.ground, self._as_read = read_ground(self.path, self._own, msgspec.convert(made_with, Draft))
            if "made_with" not in stored:
                for step in stored["steps"]:
                    step |= {"draft": released.draft_of(self.ground, step["draft"]), "assumptions": []}
                stored["saved"], stored["known"][EVENT] = released.draft_of(self.ground, stored["saved"]), [""]
            journal = msgspec.convert(msgspec.to_builtins(stored) | {"made_with": made_with}, Journal)
            self.ground.event(journal.draft)
        except (msgspec.DecodeError, LookupError, TypeError, rg.InputError) as error:
            raise rg.InputError(
                f"The earlier edits in {self._own} cannot be read: {error}\nDelete that folder to start from {PLAN}."
            ) from error
        return journal

    def begin(self, earlier: Journal | None = None) -> tuple[Journal, str]:
        """Start from the folder's files, with a word on how they were read.

        Of `earlier` work the event is carried over unless its file has changed, and so are the measures.
        """
        known: dict[str, tuple[str, ...]] = {name: (checksum,) for name, checksum in self.checksums().items()}
        plan = rg.read_plan(self.path / PLAN)
        planned = rg.Event.of_file(plan.event.given, self.path.resolve(), plan.event.origin)
        event = rg.read_event(self.path / EVENT) if (self.path / EVENT).is_file() else planned
        made_with = Draft.of(event if names_own(event, "network") else planned)
        ground, as_read = read_ground(self.path, self.path, made_with)
        draft, note = first_draft(ground, event, plan)
        steps = [UndoStep("", draft, plan.summary.get("assumptions") or [])]
        if earlier and (kept := self._carried(ground, earlier, draft)) != draft:
            with speaking(event):
                steps.append(steps[0].followed_by(tr("Kept your own choices."), kept))
        journal = Journal(tuple(steps), len(steps) - 1, draft, known, made_with)
        with all_or_none():
            for name in _INPUTS:
                with atomic_path(self._own / name) as scratch:
                    scratch.write_bytes((self.path / name).read_bytes() if (self.path / name).is_file() else b"")
            self.record(journal)
        self.ground, self._as_read = ground, as_read
        return journal, note

    def record(self, journal: Journal) -> None:
        self._store(_STEPS, journal)

    def variants(self) -> dict[str, Draft]:
        """The drafts that the planner has kept under a name."""
        path = self._own / _VARIANTS
        try:
            return msgspec.json.decode(path.read_bytes(), type=dict[str, Draft]) if path.exists() else {}
        except msgspec.DecodeError as error:
            raise rg.InputError(f"The variants in {path} cannot be read: {error}. Delete that file.") from error

    def keep_variants(self, variants: dict[str, Draft]) -> None:
        self._store(_VARIANTS, variants)

    def checksums(self) -> dict[str, str]:
        self._refuse_links()
        return {name: _checksum(self.path / name) for name in _GUARDED}

    def changed(self, journal: Journal) -> dict[str, str]:
        """The files that someone else has changed or deleted, with their checksums now."""
        return {name: now for name, now in self.checksums().items() if now not in journal.known.get(name, ())}

    def save(self, journal: Journal, plan: rg.Plan, overwrite: dict[str, str]) -> Journal | None:
        """Write the plan's files, all of them before any is put in place.

        Nothing is written, and None returned, if any file has changed in a way that `overwrite` does not list.
        """
        ground, draft = self.ground, journal.draft
        event = ground.event(draft)
        with self.scratch() as made:
            # An input that no edit has touched keeps its bytes, and with them the user's own columns and layout.
            for name in (NETWORK, DEMAND):
                shutil.copyfile(self._own / name, made / name)
            # A file that the event names must stay without its facts, or none of them could be taken back.
            network = ground.network if names_own(event, "network") else plan.network
            if not network.streets.equals(self._as_read.streets):
                rg.write_network(network, made / NETWORK)
            if draft.cars != Recount():
                rg.write_demand(ground.trips(draft.cars), made / DEMAND)
            write_text(made / EVENT, event_text(event))
            rg.write_plan(plan, made / PLAN)
            rg.write_map(plan, made / MAP)
            if self.changed(journal).items() - overwrite.items():
                return None
            old, new = self.checksums(), {name: _checksum(made / name) for name in _GUARDED}
            # Recorded first, so that after a kill at any moment the files are known, and the work counts as unsaved.
            self.record(replace(journal, known={name: (old[name], new[name]) for name in _GUARDED}))
            with all_or_none():
                for file in sorted(made.iterdir()):
                    target = self.path / file.name
                    if file.name == MAP or old.get(file.name) != new.get(file.name) or not os.path.lexists(target):
                        with atomic_path(target) as scratch:
                            shutil.move(file, scratch)
        saved = replace(journal, saved=draft, known={name: (new[name],) for name in _GUARDED})
        self.record(saved)
        return saved

    def exports(self) -> list[str]:
        """The files that were exported from an earlier plan."""
        return sorted(path.name for pattern in _EXPORTS for path in self.path.glob(pattern))

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        self._refuse_links()
        try:
            with scratch_folder(self._own) as made:
                yield made
        except OSError as error:
            raise rg.ServiceError(f"Cannot write into {self.path}: {error.strerror or error}.") from error

    def _carried(self, ground: Groundwork, earlier: Journal, read: Draft) -> Draft:
        changed, was = self.changed(earlier), earlier.draft
        if changed.keys() & {EVENT, PLAN}:
            return read
        event = with_own_trips(ground.event(was)) if DEMAND in changed else ground.event(was)
        try:
            kept = ground.settled(Draft.of(event, was.records, None if DEMAND in changed else was.cars))
            ground.scored(kept)
        except rg.InputError:  # the new files lack a place that it names
            return read
        return kept

    def _store(self, name: str, content: Any) -> None:
        self._refuse_links()
        with atomic_path(self._own / name) as scratch:
            scratch.write_bytes(msgspec.json.encode(content))

    def _refuse_links(self) -> None:
        own = (self._own / name for name in (*_INPUTS, _STEPS, _VARIANTS, _LOCK))
        for path in (*(self.path / name for name in (*_GUARDED, MAP, _OWN)), *own):
            if not path.resolve().is_relative_to(self.path.resolve()):
                raise rg.InputError(f"{path} is a link that leads out of {self.path}. Put a copy in its place.")


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""
