"""Warnings of what sizing had to do without: unfinished cells, failed solves and current costs."""

from collections import defaultdict
from collections.abc import Iterator

from storage.wording import listed
from sweeps.notices import Notice, warning
from sweeps.sizing.designs import Design, count_unfinished, differing
from sweeps.sizing.findings import Findings
from sweeps.wording import counted, describe

_MOST_NAMED = 3


def what_is_missing(findings: Findings) -> Iterator[Notice]:
    chosen = findings.ranking.candidates
    yield from _unfinished([each.design for each in chosen])
    yield from failed_solves(findings.ranking.failures)
    terms = {each.design.scenario: tuple(each.all_terms) for each in chosen}
    current = {each for label, each in terms.items() if findings.cube.is_listed(label)}
    if current and (outdated := [label for label, each in terms.items() if each not in current]):
        yield warning(
            "outdated_costs",
            f"The study no longer lists {listed(outdated)}, whose [finance] is that of an earlier run and "
            "unlike the other scenarios'. To compare like with like, give the costs as flags, list every "
            "scenario and run again, or select the others.",
            "finance",
            scenarios=outdated,
        )


def failed_solves(failures: list[str]) -> Iterator[Notice]:
    if failures:
        text = f"Left out, as a fresh solve failed: {counted(len(failures), 'design')}, such as {failures[0]}"
        yield warning("solves_failed", text, count=len(failures))


def _unfinished(designs: list[Design]) -> Iterator[Notice]:
    pending, failed = count_unfinished(designs)
    if pending or failed:
        text = (
            f"The cube is incomplete: of the cells chosen, {pending:,} are pending and {failed:,} failed. "
            "`sweeps status` shows why, and `sweeps run` computes those that the study's [grid] holds."
        )
        yield warning("cube_incomplete", text, pending=pending, failed=failed)
    varying, fates = differing([design.coordinates for design in designs]), defaultdict(list)
    for design in designs:
        if not design.done.all():
            fates[_fate(design)].append(describe({axis: design.coordinates[axis] for axis in varying}))
    for (code, fate), names in fates.items():
        named = "; ".join(names[:_MOST_NAMED]) + ("; …" if len(names) > _MOST_NAMED else "")
        text = f"{fate}: {len(names):,} of {counted(len(designs), 'design')}"
        yield warning(code, f"{text} ({named})." if varying else f"{text}.", count=len(names))


def _fate(design: Design) -> tuple[str, str]:
    if not design.started:
        return "designs_left_out", "Left out, with no capacity solved"
    if design.largest < design.capacities[-1]:
        return "sized_below_failures", "Sized only up to the largest capacity that did not fail"
    return "sized_across_gaps", "Sized with fresh solves across the gaps"
