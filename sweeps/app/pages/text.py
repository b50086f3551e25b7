"""The study as text, for the keys that no form shows."""

from starlette.responses import Response

from sweeps.app.forms import StudyDraft
from sweeps.app.visit import Visit
from sweeps.errors import InputError
from sweeps.limits import MAX_STUDY_BYTES


def show(visit: Visit) -> Response:
    draft = StudyDraft({})
    try:
        visit.project.study()
    except InputError as error:
        draft.add_faults(error)
    return visit.render("text.html", draft=draft, text=visit.project.text, is_saved="saved" in visit.query)


def submit(visit: Visit) -> Response:
    """Save any text that is TOML. What the study still lacks is then shown, as it is for a new project."""
    draft, text = StudyDraft({}), str(visit.form.get("draft", "")).replace("\r\n", "\n")
    try:
        if len(text.encode()) > MAX_STUDY_BYTES:
            raise InputError(f"The text is over {MAX_STUDY_BYTES >> 20} MB, the limit for a study.")
        visit.project.tables_in(text)
    except InputError as error:
        draft.add_faults(InputError(f"Nothing was saved. {error}"))
    if draft.faults or not visit.save(draft, text):
        return visit.render("text.html", 422, draft=draft, text=text, is_saved=False)
    return visit.go("text", saved=1)
