"""All that is special to a portal: what its files mean but do not say."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from storage.series.names import squeezed
from storage.series.spec import DateOrder, Stamps


@dataclass(frozen=True)
class Portal:
    """A publisher's conventions. Columns are named by their letters and digits, in lower case."""

    name: str = ""
    marks: str = ""  # columns, or a title, that together identify its files; "|" separates alternatives
    zone: str | None = None
    other_zones: str = ""  # a pattern for each `timezone` that overrides the zone, as its files may keep it
    stamps: Stamps | None = None
    subhourly_stamps: Stamps | None = None  # where steps under an hour are stamped differently
    date_order: DateOrder | None = None
    period_minutes: int | None = None
    hour_25_repeats: int | None = None  # the hour whose second pass is numbered 25
    filler_hour: int | None = None  # where every day has 24 hours, the one that is made up in spring
    current: Mapping[str, str] = field(default_factory=dict)  # rows with other values are superseded
    units: Mapping[str, str] = field(default_factory=dict)  # of columns whose names hide them
    header: tuple[str, ...] = ()  # for files that have none


_DMY: DateOrder = "day_first"
_MDY: DateOrder = "month_first"

PORTALS = (
    Portal(
        "AEMO",
        "settlementdate rrp | settlementdate regionid | settlementdate duid"
        " | settlementdate totaldemand | intervaldatetime regionid | intervaldatetime type power",
        "+10:00",
        stamps="end",
        date_order=_DMY,
        current={"intervention": "0"},
        units={"rrp": "per_MWh", "totaldemand": "MW"},
    ),
    Portal("AESO", "datehe", "America/Edmonton", date_order=_MDY),
    Portal("CAISO", "oprdt lmptype", "America/Los_Angeles", hour_25_repeats=2, units={"mw": "per_MWh"}),
    Portal(
        "Elexon",
        "settlementdate settlementperiod",
        "Europe/London",
        other_zones=".*",  # other publishers use the same names
        date_order=_DMY,
        period_minutes=30,
    ),
    Portal("EMI", "tradingperiod pointofconnection", "Pacific/Auckland", date_order=_DMY, period_minutes=30),
    Portal("Enedis", "courbedecharge horodate valeur w", "Europe/Paris", stamps="end", units={"valeur": "W"}),
    Portal(
        "ERCOT",
        "deliverydate repeatedhourflag | deliverydate dstflag settlementpointprice",
        "America/Chicago",
        date_order=_MDY,
    ),
    Portal("IESO", "date hour hoep | date hour ontariodemand", "-05:00"),
    Portal("ISO-NE", "h date hourending", "America/New_York", date_order=_MDY),
    Portal("ISO-NE", "date hrend", "America/New_York", date_order=_MDY, filler_hour=2),
    Portal("JEPX", "時刻コード", "Asia/Tokyo", period_minutes=30),
    Portal("MISO", "node type value he1", "-05:00", date_order=_MDY),
    Portal("NEM12", "nem12", "+10:00", other_zones="Australia/(Perth|West)", date_order=_DMY),
    Portal("NYISO", "timestamp ptid lbmpmwhr", "America/New_York", subhourly_stamps="end", date_order=_MDY),
    Portal(
        "OMIE",
        "marginalpdbc | marginalpdbcpt",
        "Europe/Madrid",
        header=("Year", "Month", "Day", "Period", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"),
    ),
    Portal("OMIE", "omiemercadodeelectricidad", "Europe/Madrid", date_order=_DMY),
    Portal(
        "PJM",
        "datetimebeginningutc | datetimebeginningept",
        "America/New_York",
        date_order=_MDY,
        current={"rowiscurrent": "true"},
    ),
    Portal("PVGIS", "time p hsun t2m", "UTC", units={"p": "W"}),
    Portal("SPP", "gmtintervalend", "America/Chicago", stamps="end", date_order=_MDY),
)


def recognize(texts: Iterable[str]) -> Portal:
    """Return the portal whose marks are among a file's names and titles, or one with no conventions."""
    present = set(map(squeezed, texts))
    for portal in PORTALS:
        if any(present.issuperset(marks.split()) for marks in portal.marks.split("|")):
            return portal
    return Portal()
