"""One request, with all that a page needs to answer it."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from starlette.datastructures import FormData, ImmutableMultiDict, UploadFile
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from sweeps import limits
from sweeps.app.editing import rewritten
from sweeps.app.folder import Folder, is_cube
from sweeps.app.forms import StudyDraft
from sweeps.app.guards import too_large
from sweeps.app.jobs import Job, Jobs, Work
from sweeps.app.project import Project, is_site
from sweeps.errors import InputError, SweepsError
from sweeps.reporting.templating import template

_PAGE_OF_KEY = {
    **dict.fromkeys(("load", "renewable", "price", "horizon"), "data"),
    **dict.fromkeys(("tariff", "site"), "tariff"),
    **dict.fromkeys(("finance", "grid", "quote", "currency"), "costs"),
}
_OF_A_CUBE = ("answer", "operation", "explore", "download")
_PATIENCE = 1.0  # seconds that a page waits for its job before it shows progress instead


@dataclass(frozen=True)
class Visit:
    """A page's address is /TOKEN/PAGE/PATH, where the path is that of a study or of a cube."""

    folder: Folder
    jobs: Jobs
    base: str
    page: str
    request: Request
    form: FormData

    @property
    def query(self) -> ImmutableMultiDict:
        return self.request.query_params

    @cached_property
    def path(self) -> Path:
        path = self.folder.inside(name := self.request.path_params["path"])
        if not (is_cube(path) if self.page in _OF_A_CUBE else path.suffix == ".toml" and path.is_file()):
            raise InputError(
                f"There is no {name} in {self.folder.root}. It may have been moved, or not yet run."
            )
        return path

    @cached_property
    def project(self) -> Project:
        if not self.owner:
            raise InputError(f"{self.path.name} has no study beside it, so there is nothing to save into.")
        return self.owner

    @cached_property
    def owner(self) -> Project | None:
        """The project that the page is about. A cube need not have one."""
        find = Project.of_cube if self.page in _OF_A_CUBE else Project
        return find(self.folder, self.path)

    @cached_property
    def cube(self) -> Path:
        return self.folder.cube(self.path if self.page in _OF_A_CUBE else self.project.cube)

    def url(self, page: str, path: Path | None = None, /, **query: Any) -> str:
        """Return the address of a page about this visit's study or cube, or about the one at `path`."""
        if not page:
            return self.base
        if not path:
            owner = self.owner
            path = self.path if not owner else owner.cube if page in _OF_A_CUBE else owner.file
        return f"{self.base}{page}/{quote(self.folder.named(path))}{'?' * bool(query)}{urlencode(query)}"

    def mend_at(self, fault: SweepsError) -> tuple[str, str] | None:
        """Return the name and the address of the page that has the faulty key, unless this is that page."""
        keys = (getattr(fault, "field", None) or "").replace("[", ".").split(".")
        page = _PAGE_OF_KEY.get("tariff" if keys[0] == "scenario" and "tariff" in keys else keys[0], "text")
        return (page, self.url(page)) if keys[0] and page != self.page and self.is_of_a_project else None

    @cached_property
    def is_of_a_project(self) -> bool:
        return self.is_of_a_file and bool(self.owner)

    @cached_property
    def is_of_a_file(self) -> bool:
        try:
            return "path" in self.request.path_params and bool(self.path)
        except InputError:
            return False

    @property
    def has_tariff(self) -> bool:
        try:
            return bool(self.owner and is_site(self.owner.tables))
        except InputError:
            return False

    def render(self, name: str, status: int = 200, /, **context: Any) -> Response:
        upload = {"most": limits.MAX_UPLOAD_BYTES, "refusal": too_large()}
        page = template(name, "sweeps.app").render(visit=self, url=self.url, upload=upload, **context)
        return HTMLResponse(page, status, {"Cache-Control": "no-store"})

    def go(self, page: str, path: Path | None = None, /, **query: Any) -> Response:
        return RedirectResponse(self.url(page, path, **query), 303)

    def job(self, name: str, key: Hashable, work: Work, patience: float = _PATIENCE) -> Job:
        """Start slow work unless it has been started, and give it so many seconds to finish."""
        is_poll = "x-poll" in self.request.headers  # a tab that is only watching restarts nothing
        job = self.jobs.ensure((self.cube, name), key, work, retry=not is_poll)
        job.ended.wait(_PATIENCE if is_poll else patience)
        return copy.copy(job)  # so that its result cannot arrive halfway through a page

    def uploads(self, name: str) -> list[str]:
        """Store the files that were sent in a field beside the study, and return their names."""
        sent = (each for each in self.form.getlist(name) if isinstance(each, UploadFile) and each.filename)
        return [self.folder.keep(self.path.parent, each.filename or "", each.file.read()) for each in sent]

    def edit(self, *changes: Callable[[StudyDraft], None]) -> tuple[StudyDraft, str]:
        """Change the study that the form was drawn from. Return the draft, and its text, still unsaved."""
        text = str(self.form.get("draft", self.project.text)).replace("\r\n", "\n")
        draft = StudyDraft(self.project.tables_in(text))
        for change in changes:
            change(draft)
            text = rewritten(text, self.project.tables_in(text), draft.tables)
        return draft, text

    def save(self, draft: StudyDraft, text: str) -> bool:
        """Save the study and return True, unless it has changed since the form was drawn."""
        if self.form.get("version", self.project.version) == self.project.version:
            self.project.save(text)
            return True
        conflict = (
            f"Nothing was saved, as {self.project.file.name} was changed elsewhere since this page was "
            "opened. Open the page again to see those changes, or save again to replace them."
        )
        draft.faults.insert(0, InputError(conflict))
        return False
