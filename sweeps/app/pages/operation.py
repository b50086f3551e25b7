"""Any week of one battery's operation: the recommended one's, a quote's, or that of a cell of the cube."""

from contextlib import suppress
from datetime import date, timedelta

import pandas as pd
from starlette.responses import Response

from sweeps.app.answering import Inquiry
from sweeps.app.pages.explore import chosen_values
from sweeps.app.running import is_stale
from sweeps.app.visit import Visit
from sweeps.reporting.charts.day import week

_WEEK = timedelta(days=7)


def show(visit: Visit) -> Response:
    inquiry = Inquiry(visit)
    if inquiry.draft.faults:
        return visit.go("answer", **inquiry.query)
    cell, quote = chosen_values(inquiry.cube, visit.query), visit.query.get("quote") or None
    job = inquiry.briefing(cell, quote)
    kept = inquiry.query | {axis: str(at) for axis, at in cell.items()}
    labels = inquiry.cube.dataset.indexes.get("scenario", [])
    quotes = [("", "The one in the answer"), *((name, name) for name in inquiry.cube.study.quote)]
    context = {
        "job": job,
        "kept": kept,
        "quote": quote,
        "quotes": quotes if quotes[1:] and "capacity" not in cell else [],
    }
    if briefing := job.result:
        context |= {
            "scenarios": [(label, label) for label in labels],
            "scenario": briefing.shown.design.scenario,
        }
        days = pd.DatetimeIndex(briefing.schedule.index).date
        first, last, start = days[0], days[-1], days[0]
        with suppress(ValueError):
            start = min(max(date.fromisoformat(visit.query.get("from", "")), first), last)
        context |= {"chart": week(briefing, start), "first": first, "last": last, "start": start}
        context |= {
            "earlier": start > first and max(start - _WEEK, first),
            "later": start + _WEEK <= last and start + _WEEK,
        }
    return visit.render("operation.html", inquiry=inquiry, is_stale=is_stale(visit.owner), **context)
