"""The summary, the report and the workbook, at the costs on the page."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

from starlette.responses import Response

import sweeps
from sweeps.app.answering import Inquiry
from sweeps.app.folder import plain_name
from sweeps.app.visit import Visit
from sweeps.errors import InputError

_FILES = {"summary": "summary.html", "report": "report.html", "workbook": "workbook.xlsx"}


def show(visit: Visit) -> Response:
    inquiry, what = Inquiry(visit), visit.query.get("what", "")
    if what not in _FILES:
        raise InputError("There is a summary, a report and a workbook. Choose one on the answer's page.")
    if inquiry.draft.faults:
        return visit.go("answer", **inquiry.query)
    title = visit.owner.title if visit.owner else visit.cube.stem

    def work(progress: Any) -> bytes:
        with TemporaryDirectory(prefix=".", dir=visit.folder.inside(visit.cube.parent)) as folder:
            keywords: dict[str, Any] = inquiry.costs | {
                "title": title,
                "summary": what == "summary",
                "engine": "local",
                "progress": progress,
            }
            path = sweeps.report(inquiry.cube.dataset, Path(folder, _FILES[what]), **keywords)
            return path.read_bytes()

    job = visit.job(what, inquiry.key, work)
    if not job.result:
        return visit.render("download.html", job=job, what=what)
    name = quote(plain_name(f"{title} {_FILES[what]}"))
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{name}", "Cache-Control": "no-store"}
    return Response(job.result, headers=headers, media_type="application/octet-stream")
