from tests.sweeps.sizing.markets import command, csv_of, hourly, sweep


def test_printed_tables_leave_out_what_the_study_cannot_make_other_than_zero(tmp_path, capsys):
    """At a flat rate the battery saves nothing, which is a result, and so stays."""
    cube, load = tmp_path / "cube.zarr", {"file": hourly([1, 2] * 12), "unit": "MW"}
    sweep(cube, {"capacity": 1, "efficiency": 0.9}, load=load, tariff={"energy": [{"import_rate": 0.2}]})
    for name, absent in {"query": {"curtailed", "overload"}, "dispatch": {"price_before", "spill"}}.items():
        absent |= {"arbitrage", "wear", "consumer_surplus", "producer_surplus"}
        headings = set(command(capsys, name, cube)[1].splitlines()[0].split())
        assert {"value", "site_saving"} <= headings
        assert not absent & headings
        assert absent <= set(csv_of(capsys, name, cube))
    assert "wear" in command(capsys, "query", cube, "--variables", "wear")[1]
