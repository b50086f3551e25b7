"""The layouts of market portals: real exports, and invented files that cross the clock changes."""

import tomllib

import numpy as np
import pytest

from storage.errors import StorageError
from storage.series import SeriesSpec, read_series
from tests.storage.series.truth import assert_reads, by_day, intervals

EUROPE, AMERICA = ("2024-03-30", "2024-10-26"), ("2024-03-09", "2024-11-02")
LAYOUTS = []


@pytest.mark.parametrize("kind", ["portals", "exports", "meters"])
def test_the_real_exports_are_read_as_their_cases_say(shared, kind):
    folder = shared / "data" / kind
    cases = tomllib.loads((folder / "cases.toml").read_text(encoding="utf-8"))["case"]
    assert cases
    for case in cases:
        expect, refused = case.pop("expect", None), case.pop("refused", None)
        if refused:
            with pytest.raises(StorageError, match=refused):
                read_series(SeriesSpec(**case), folder=folder, kind=None)
            continue
        reading = read_series(SeriesSpec(**case), folder=folder, kind=None)
        values = reading.values
        assert {
            "start": values.index[0],
            "step_minutes": reading.step.total_seconds() / 60,
            "steps": len(values),
            "mean": pytest.approx(values.mean(), rel=1e-8),
            "weighted_mean": pytest.approx(np.average(values, weights=range(1, len(values) + 1)), rel=1e-8),
        } == expect, case["file"]


def layout(zone, days, minutes=60, factor=1, encoding="utf-8", **keys):
    """Register a writer of lines, to be read on three days that start on each of `days`."""

    def register(write):
        for day in days:
            rows = intervals(day, zone, minutes=minutes)
            LAYOUTS.append(pytest.param(write, rows, factor, encoding, keys, id=f"{write.__name__}-{day}"))
        return write

    return register


@layout("Etc/GMT-10", EUROPE[:1], 5, column="RRP", where={"REGIONID": "SA1"})
def aemo_report_of_several_tables(rows):
    yield "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/04/02,00:00:10,1,DISPATCHIS,2"
    yield "I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,RUNNO"
    yield f"D,DISPATCH,CASE_SOLUTION,2,{rows[0].end:%Y/%m/%d %H:%M:%S},1"
    yield "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP,LASTCHANGED"
    for row in rows:
        for intervention, value in ((0, row.value), (1, 300)):
            end, changed = f"{row.end:%Y/%m/%d %T}", f"{row.start:%Y/%m/%d %T}"
            yield f'D,DISPATCH,PRICE,5,"{end}",SA1,{intervention},{value},{changed}'
    yield 'C,"END OF REPORT",9'


@layout("America/Edmonton", AMERICA, column="Price")
def aeso(rows):
    yield from ["Pool Price", "", '""', "", "Date (HE),Price ($),30Ravg ($),AIL Demand (MW)"]
    for row in rows:
        hour = row.end.hour if row.end.hour - row.start.hour == 2 else row.start.hour + 1
        yield f'"{row.start:%m/%d/%Y} {hour:02}{"*" * row.start.fold}","{row.value}","61.5","9000.0"'


@layout("America/Los_Angeles", AMERICA, column="MW", kind="price")
def caiso_without_its_gmt_columns(rows):
    yield "OPR_DT,OPR_HR,LMP_TYPE,MW"
    for row in sorted(rows, key=lambda row: row.value):
        yield f"{row.start:%F},{25 if row.start.fold else row.start.hour + 1},LMP,{row.value}"


@layout("America/Los_Angeles", AMERICA[1:], timezone="America/Los_Angeles")
def hour_25_in_its_place(rows):
    yield "Date,HE,Price"
    yield from (f"{row.start:%F},{25 if row.start.fold else row.start.hour + 1},{row.value}" for row in rows)


@layout("Europe/London", EUROPE, 30, column="System Sell")
def elexon_periods(rows):
    yield "Settlement Date,Settlement Period,System Sell Price(GBP/MWh),Net Imbalance Volume(MWh)"
    yield from (f"{row.start:%d/%m/%Y},{row.number},{row.value},-3.5" for row in rows)


@layout("Europe/London", EUROPE[1:], 30, column="Price", where={"DataProvider": "APXMIDP"})
def elexon_insights(rows):
    yield "PublishTime,StartTime,DataProvider,SettlementDate,SettlementPeriod,Price"
    for row in reversed(rows):
        times = f"{row.end:%FT%H:%M}:00Z,{row.utc:%FT%T}Z"
        yield f"{times},APXMIDP,{row.start:%F},{row.number},{row.value}"
        yield f"{times},N2EXMIDP,{row.start:%F},{row.number},0"


@layout("Europe/Berlin", EUROPE[1:], column="Price")
def ember(rows):
    yield "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)"
    yield from (f"Germany,DEU,{row.utc:%F %T},{row.start:%F %T},{row.value}" for row in rows)


@layout("Pacific/Auckland", ("2024-04-06", "2024-09-28"), 30, column="Dollars")
def emi(rows):
    yield "TradingDate,TradingPeriod,PointOfConnection,DollarsPerMegawattHour"
    yield from (f"{row.start:%F},{row.number},HAY2201,{row.value}" for row in rows)


@layout("Europe/Berlin", EUROPE, 15, column="Day Ahead")
def energy_charts(rows):
    yield from ["\ufeffDate (GMT+1),Day Ahead Auction (DE-LU)", ',"Price (EUR/MWh, EUR/tCO2)"']
    yield from (f"{row.start.isoformat(timespec='minutes')},{row.value}" for row in rows)


@layout("Europe/Paris", EUROPE, 15, column="Day-ahead")
def entsoe_with_abbreviations(rows):
    def stamp(time):
        return f"{time:%d/%m/%Y %H:%M:%S}" + (
            f" ({time:%Z})" if time.day in (27, 31) and time.hour < 4 else ""
        )

    yield '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"'
    yield from (
        f'"{stamp(row.start)} - {stamp(row.end)}","BZN|FR","Without Sequence","{row.value}",""'
        for row in rows
    )


@layout("Europe/Berlin", EUROPE, timezone="Europe/Berlin")
def epex_day_by_hour(rows):
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    yield "# 01/11/2024 12:50:01 : Prices - EPEX Spot Market Auction - Germany"
    yield "Delivery day," + ",".join(f"Hour {hour}" for hour in hours) + ",Minimum,Baseload"
    for day in reversed(by_day(rows)):
        cells = {
            f"{row.start.hour + 1}{'AB'[row.start.fold] * (row.start.hour == 2)}": row.value for row in day
        }
        yield f"{day[0].start:%d/%m/%Y}," + ",".join(str(cells.get(hour, "")) for hour in hours) + ",1.5,2.5"


@layout("America/Chicago", AMERICA, column="SettlementPointPrice")
def ercot_day_ahead(rows):
    yield "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"
    for row in sorted(rows, key=lambda row: (row.start.date(), -row.start.fold)):
        yield f"{row.start:%m/%d/%Y},{row.start.hour + 1:02}:00,HB_NORTH, {row.value},{'NY'[row.start.fold]}"


@layout("America/Chicago", AMERICA, 15, column="Settlement Point Price")
def ercot_real_time(rows):
    yield "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Price"
    for row in sorted(rows, key=lambda row: row.value):
        start = row.start
        yield f"{start:%m/%d/%Y},{start.hour + 1},{start.minute // 15 + 1},{'NY'[start.fold]},{row.value}"


@layout("Europe/Paris", EUROPE[1:], 30, factor=1e-6)
def enedis(rows):
    yield from ["Identifiant PRM;Type de donnees;Unite", "123;Courbe de charge;W", "Horodate;Valeur"]
    yield from (f"{row.end.isoformat()};{row.value}" for row in rows)


@layout("Europe/Madrid", EUROPE, factor=1e-3, timezone="Europe/Madrid")
def hours_that_count_to_25_00(rows):
    yield "Fecha;Hora;Revision date;Consumo K Wh"
    yield from (f"{row.start:%F};{row.number:02}:00;{row.end:%F %T};{row.value}" for row in rows)


@layout("Europe/Rome", EUROPE, column="PUN", timezone="Europe/Rome")
def gme(rows):
    yield "Data;Ora;PUN;NORD"
    yield from (f"{row.start:%Y%m%d};{row.number};{row.value};1,5".replace(".", ",") for row in rows)


@layout("Etc/GMT+5", AMERICA[:1], column="HOEP")
def ieso(rows):
    yield from [
        r"\\Yearly HOEP OR Predispatch Report,,,",
        r"\\Created at 2025-01-31 08:01:10,,,",
        r"\\For 2024,,,",
    ]
    yield "Date,Hour,HOEP,Hour 1 Predispatch"
    yield from (f"{row.start:%F},{row.number},{row.value},30" for row in rows)


@layout("America/New_York", AMERICA, column="Locational")
def iso_new_england(rows):
    yield from ['"C","Day-Ahead Hourly LMP Report"', '"C","Report generated: 03/16/2024 13:07:54 EDT"']
    yield '"H","Date","Hour Ending","Location ID","Location Name","Locational Marginal Price"'
    yield '"H","Date","HE","String","String","Number"'
    for row in rows:
        hour = f"{row.start.hour + 1:02}{'X' * row.start.fold}"
        yield f'"D","{row.start:%m/%d/%Y}","{hour}","4000","HUB",{row.value}'
    yield f'"T","{len(rows)} lines"'


@layout("Asia/Tokyo", EUROPE[:1], 30, factor=1000, encoding="cp932", column="システムプライス")
def jepx(rows):
    yield "受渡日,時刻コード,売り入札量(kWh),システムプライス(円/kWh),エリアプライス東京(円/kWh)"
    yield from (f"{row.start:%Y/%m/%d},{row.number},100,{row.value},9.5" for row in rows)


@layout("Europe/Oslo", EUROPE, column="NO1")
def nord_pool_data_portal(rows):
    yield "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR)"
    yield from (f"{row.start:%d.%m.%Y %T};{row.end:%d.%m.%Y %T};{row.value}" for row in rows)


@layout("America/New_York", AMERICA, 5, column="LBMP")
def nyiso_real_time(rows):
    yield '"Time Stamp","Name","PTID","LBMP ($/MWHr)"'
    yield from (f'"{row.end:%m/%d/%Y %T}","WEST",61752,{row.value}' for row in rows)


@layout("America/New_York", AMERICA[1:], column="Load")
def nyiso_load(rows):
    yield '"Time Stamp","Time Zone","Name","PTID","Load"'
    for row in sorted(rows, key=lambda row: row.value):
        yield f'"{row.start:%m/%d/%Y %T}","{row.start:%Z}","WEST",61752,{row.value}'


@layout("Europe/Madrid", EUROPE, column="Spain")
@layout("Europe/Madrid", ("2025-10-25",), 15, column="Spain")
def omie(rows):
    yield "MARGINALPDBC;"
    yield from (f"{row.start:%Y;%m;%d};{row.number};7.5;{row.value};" for row in rows)
    yield "*"


@layout("Europe/Berlin", EUROPE[1:], column="DE_LU_price")
def open_power_system_data(rows):
    yield "utc_timestamp,cet_cest_timestamp,DE_load_actual,DE_LU_price_day_ahead"
    yield from (f"{row.utc:%FT%T}Z,{row.start:%FT%T%z},,{row.value}" for row in rows)


@layout("UTC", EUROPE[:1], factor=1e-6, column="P", unit="W", timezone="UTC")
def pvgis(rows):
    yield from ["Latitude (decimal degrees):\t45.000", "Slope: 30 deg.", "", "time,P,G(i)"]
    yield from (f"{row.start:%Y%m%d:%H%M},{row.value},0.0" for row in rows)
    yield from ["", "P: PV system power (W)", "PVGIS (c) European Union, 2001-2024"]


@layout("Europe/Berlin", EUROPE, 15, factor=4, column="Gesamt", timezone="Europe/Berlin")
def smard_with_start_and_end(rows):
    yield "Datum;Anfang;Ende;Gesamt (Netzlast) [MWh] Originalauflösungen"
    for row in rows:
        yield f"{row.start:%d.%m.%Y;%H:%M};{row.end:%H:%M};" + str(row.value).replace(".", ",")


@layout("America/Chicago", AMERICA, column="LMP")
def spp(rows):
    yield "Interval,GMTIntervalEnd,Settlement Location,LMP"
    for row in rows:
        yield f"{row.end:%m/%d/%Y %T},{row.end.astimezone(row.utc.tzinfo):%m/%d/%Y %T},NORTH,{row.value}"


@layout("Europe/Warsaw", EUROPE, timezone="Europe/Warsaw")
def wide_counted_hours(rows):
    yield "Date," + ",".join(f"H{hour:02}" for hour in range(1, 26))
    for day in by_day(rows):
        yield f"{day[0].start:%F}," + ",".join([str(row.value) for row in day] + [""] * (25 - len(day)))


@layout("Etc/GMT-10", EUROPE[:1], 30, timezone="+10:00")
def wide_meter_ending_at_midnight(rows):
    yield "Meter,Date," + ",".join(f"{row.end:%H:%M}" for row in rows[:48]) + ",Total"
    for day in by_day(rows):
        yield f"A7,{day[0].start:%d/%m/%Y}," + ",".join(str(row.value) for row in day) + ",9"


@layout("UTC", EUROPE[:1], timezone="UTC")
def wide_bare_numbers(rows):
    yield "Year,Month,Day," + ",".join(map(str, range(24)))
    yield from (f"{day[0].start:%Y,%m,%d}," + ",".join(str(row.value) for row in day) for day in by_day(rows))


@pytest.mark.parametrize(("write", "rows", "factor", "encoding", "keys"), LAYOUTS)
def test_a_layout_gives_the_series_that_was_written(read, write, rows, factor, encoding, keys):
    assert_reads(read("\r\n".join(write(rows)).encode(encoding), **keys), rows, factor)


def test_daily_reports_take_their_date_from_the_title(read, refusal, tmp_path):
    rows = intervals("2024-07-01", "Etc/GMT+5")
    for day in by_day(rows):
        lines = ["Day Ahead Market ExPost LMPs", f"{day[0].start:%m/%d/%Y}", ""]
        lines += [",,,All Hours-Ending are Eastern Standard Time (EST)"]
        lines += ["Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25))]
        lines += ["A.HUB,Hub,LMP," + ",".join(str(row.value) for row in day), "A.HUB,Hub,MCC" + ",0.5" * 24]
        (tmp_path / f"{day[0].start:%Y%m%d}.csv").write_text("\n".join(lines))
    assert 'where = { "Value" = "LMP" }' in refusal(file="*.csv", column="values")
    assert_reads(read(file="*.csv", column="LMP"), rows)
    # The file keeps standard time in July, whatever the zone in which its user counts days.
    reading = read(file="*.csv", column="LMP", where={"Value": "LMP"}, timezone="America/New_York")
    assert_reads(reading, rows)
    assert reading.timezone == "America/New_York"


def test_periods_may_shorten_partway(read):
    hours, quarters = (
        intervals("2025-09-29", "Europe/Madrid", days=2),
        intervals("2025-10-01", "Europe/Madrid", minutes=15),
    )
    reading = read(list(omie(hours + quarters)), column="Spain")
    assert list(reading.values) == [row.value for row in hours for _ in range(4)] + [
        row.value for row in quarters
    ]


def test_pvgis_gives_watts_in_utc(read):
    rows = intervals()
    lines = [f"{row.start:%Y%m%d:%H%M},{row.value},0.0,0.0,2.1" for row in rows]
    assert_reads(read(["time,P,G(i),H_sun,T2m", *lines], column="P"), rows, 1e-6)
