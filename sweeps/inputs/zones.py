"""Give a series that has no time zone the zone of its study's tariff, or of the other series."""

from contextlib import suppress
from dataclasses import replace

from storage.errors import StorageError
from storage.series import NoZoneError, Reader, Reading
from storage.series.reader import Span
from storage.series.zones import abbreviations
from sweeps.study import Study, origin_of


def read_in_study(study: Study, name: str, reader: Reader, span: Span) -> Reading:
    """Read one of the study's series. If it has no zone, borrow one from the rest of the study."""
    series, data = study.series[name], origin_of(study).data.get(name)
    try:
        return reader.read(series.spec, kind=series.kind, data=data, span=span)
    except NoZoneError:
        if (borrowed := _borrowed_zone(study, reader)) is None:
            raise
    timezone, source = borrowed
    text = f"Its times have no zone, so they were read in {timezone}, as in [{source}]."
    try:
        spec = series.spec.model_copy(update={"timezone": timezone})
        reading = reader.read(spec, kind=series.kind, data=data, span=span)
    except StorageError as error:
        raise StorageError(f"{text} {error}") from None
    if "/" in timezone:
        return replace(reading, notes=(f"{text} If they are in another, set `timezone`.", *reading.notes))
    # A market's fixed offset is a poor guess at the clock of a meter.
    doubt = f"{text} That has no summer time. If they follow a local clock, set `timezone` to its place."
    return replace(reading, warnings=(doubt, *reading.warnings))


def _borrowed_zone(study: Study, reader: Reader) -> tuple[str, str] | None:
    """Return the tariff's zone, or else the one that the series agree on, and the table that gives it."""
    if study.tariff.timezone:
        return study.tariff.timezone, "tariff"
    zones = [(timezone, name) for name in study.series if (timezone := _own_zone(study, name, reader))]
    zones = [(timezone, name) for timezone, name in zones if "/" in timezone] or zones  # places come first
    offsets = {tuple(abbreviations(timezone).values()) for timezone, _ in zones}
    return zones[0] if len(offsets) == 1 else None


def _own_zone(study: Study, name: str, reader: Reader) -> str | None:
    """Return the zone of a series, if it has one. Times that are merely written in UTC show no place."""
    series, data = study.series[name], origin_of(study).data.get(name)
    if series.spec.timezone:
        return series.spec.timezone
    with suppress(StorageError):  # which is raised in its turn, when that series is read
        spec = series.spec.model_copy(update={"gaps": "zero"})  # its gaps may lie outside the horizon
        timezone = reader.read(spec, kind=series.kind, data=data).timezone
        return None if timezone in ("UTC", "Etc/UTC") else timezone
    return None
