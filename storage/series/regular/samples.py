"""Bring a series that does not keep its table's step onto a step of its own."""

from dataclasses import replace

import numpy as np

from storage.series.reading import ReadJob
from storage.series.regular.rows import Rows
from storage.series.seconds import HOUR, MINUTE, lasting
from storage.series.steps import interval_means, keep_a_step, own_step, round_step
from storage.wording import counted


def at_own_step(rows: Rows, job: ReadJob) -> Rows:
    """Drop the empty rows of a column that is coarser than its table, as hours among quarter hours are."""
    filled = rows.filled()
    if 3 * len(filled.times) > 2 * len(rows.times):
        return rows
    step, finer = own_step(filled.times), own_step(rows.times)
    if not (step and finer and finer < step <= HOUR):
        return rows
    job.note(f"{rows.subject} has a value only every {lasting(step)}, which is its step.")
    return replace(filled, lengths=np.full(len(filled.times), np.nan))


def averaged_samples(rows: Rows, job: ReadJob) -> Rows:
    """Average samples that are seconds or minutes apart onto a round step. Each holds until the next."""
    if not np.isnan(rows.lengths).all() or keep_a_step(rows.times):
        return rows
    if len((samples := rows.filled()).times) < 3 or (step := round_step(samples.times)) > 30 * MINUTE:
        return rows
    spacing, longest = np.diff(samples.times), max(3 * step, 15 * MINUTE)
    lasts = np.where(spacing <= longest, spacing, usual := np.median(spacing))
    lasts = np.append(usual, lasts) if rows.are_ends else np.append(lasts, usual)
    starts = samples.times - lasts * rows.are_ends
    edges = rows.whole_steps(starts[0] - step / 2, starts[-1] + lasts[-1] + step / 2, step, phase=0)
    bounds = np.append(-np.inf, np.column_stack([starts, starts + lasts]))

    def means(values: np.ndarray) -> np.ndarray:
        return interval_means(bounds, np.append(0, np.column_stack([values, 0 * values])), edges)

    covered = means(np.ones(len(lasts)))
    values = means(samples.values * HOUR / lasts if rows.are_amounts else samples.values)
    text = f"Averaged {counted(len(lasts), 'sample')} at irregular times onto steps of {lasting(step)}."
    if rows.are_amounts:
        span = "since the one before" if rows.are_ends else 'until the next. If not, set stamps = "end"'
        job.warn(f"{text} Each was taken as the energy {span}.")
    else:
        job.note(text)
    return samples.on_steps(edges, values / np.where(covered < 0.5, np.nan, covered), are_amounts=False)
