"""Green Button XML, and the formats that are only named."""

import pytest

from tests.storage.series.test_files import zipped
from tests.storage.series.truth import assert_reads, by_day, intervals

ROWS = intervals("2025-11-01", "America/Chicago", minutes=30)


def element(name, content="", **fields):
    inner = "".join(element(key, value) for key, value in fields.items())
    return f"<espi:{name}>{inner}{content}</espi:{name}>"


def entry(content, address, *related):
    links = [("self", address), *(("related", other) for other in related)]
    tags = "".join(f'<link rel="{relation}" href="/espi/{href}"/>' for relation, href in links)
    return f"<entry>{tags}<content>{content}</content></entry>"


def blocks(rows, factor=1):
    for day in by_day(rows):
        yield element(
            "IntervalBlock",
            element("interval", duration=86400, start=int(day[0].utc.timestamp()))
            + "".join(
                element(
                    "IntervalReading",
                    element("timePeriod", duration=1800, start=int(row.utc.timestamp())),
                    cost=99,
                    value=round(row.value * 100 * factor),
                )
                for row in day
            ),
        )


def channel(number, factor=1, meter=1, rows=ROWS, **fields):
    address = f"UsagePoint/{meter}/MeterReading/{number}"
    fields = {"powerOfTenMultiplier": -2, "uom": 72, "flowDirection": 1} | fields
    yield entry(element("ReadingType", **fields), f"ReadingType/{meter}{number}")
    yield entry(element("MeterReading"), address, f"ReadingType/{meter}{number}")
    yield from (entry(block, f"{address}/IntervalBlock/1") for block in blocks(rows, factor))


def feed(*entries, top=""):
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:espi="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{top}<feed {spaces}>{"".join(entries)}</feed>'


@pytest.mark.parametrize(
    ("fields", "factor"), [({}, 2e-6), ({"powerOfTenMultiplier": 3}, 0.2), ({"uom": 38}, 1e-6)]
)
def test_units_and_multipliers(read, fields, factor):
    assert_reads(reading := read(feed(*channel(1, **fields))), ROWS, factor)
    assert reading.assumptions == ()


def test_each_block_follows_its_links_and_gas_and_demand_are_left_out(read, refusal):
    received = channel(2, 5, flowDirection=19, powerOfTenMultiplier=1)
    others = [*channel(3, 7, uom=38), *channel(1, 9, meter=2, uom=169), *channel(1, meter=3, commodity=7)]
    text = feed(*sorted([*channel(1), *received, *others], key=len))  # the types now all come first
    assert 'where = { "direction" = "delivered" }' in refusal(text)
    assert_reads(read(where={"direction": "delivered"}), ROWS, 2e-6)
    assert_reads(read(where={"direction": "received"}), ROWS, 1e-2)
    assert "no interval readings of electricity" in refusal(feed(*channel(1, uom=169)))


def test_without_links_a_block_has_the_type_above_it(read):
    kinds = [element("ReadingType", uom=72, flowDirection=flow) for flow in (1, 19)]
    contents = [kinds[0], *blocks(ROWS), kinds[1], *blocks(ROWS, 2)]
    text = feed(*(f"<entry><content>{content}</content></entry>" for content in contents))
    assert_reads(read(text, where={"direction": "received"}), ROWS, 4e-4)


def test_a_feed_of_exports_alone_says_so(read):
    assert "received from the site" in read(feed(*channel(1, flowDirection=19))).findings[0].answer


def test_two_meters_are_not_merged(read, refusal):
    text = feed(*channel(1, rows=ROWS[:48]), *channel(1, meter=2, rows=ROWS[48:]))
    assert 'where = { "usage point" = "1" }' in refusal(text)
    assert_reads(read(where={"usage point": "2"}), ROWS[48:], 2e-6)


@pytest.mark.parametrize(("shift", "zone"), [(3600, "America/Chicago"), (0, "-06:00")])
def test_days_are_counted_in_the_local_time_of_the_feed(read, shift, zone):
    local = entry(element("LocalTimeParameters", dstOffset=shift, tzOffset=-21600), "LocalTimeParameters/1")
    reading = read(zipped({"usage.xml": feed(local, *channel(1)), "style.xml": "<a>1</a>"}))
    assert_reads(reading, ROWS, 2e-6)
    assert reading.timezone == zone


def test_entities_are_never_expanded(refusal):
    text = feed(*channel(1), top='<!DOCTYPE feed [<!ENTITY unit "72">]>').replace(">72<", ">&unit;<")
    assert "DOCTYPE" in refusal(text)


def test_damaged_xml_is_refused(refusal):
    assert "damaged or cut short" in refusal(feed(*channel(1))[:-500])


@pytest.mark.parametrize(
    ("text", "name", "instead"),
    [
        ("UNA:+.? 'UNB+UNOC:3+1:500+2:500+250115:0600+1'\nUNH+1+MSCONS:D:04B:UN:2.4c'", "MSCONS", "CSV"),
        ("ISA*00*          *00*  ~GS*PT~ST*867*0001~", "X12", "CSV"),
        ('<?xml version="1.0"?>\n<Publication_MarketDocument>', "ENTSO-E", "CSV"),
        ("%PDF-1.7", "PDF", "CSV"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(refusal, text, name, instead):
    assert name in (message := refusal(text, column="x"))
    assert instead in message
