"""However a study is laid out, an edit gives the tables that were asked for, or is refused."""

import copy
import tomllib

import pytest

from sweeps import InputError
from sweeps.app.editing import rewritten
from sweeps.starting.kinds import study_text

LAYOUTS = {
    "template": study_text("templates", "community"),
    "dotted": "tariff.energy = [{ import_rate = 1 }, { import_rate = 2 }]\ngrid.capacity = 1",
    "inline": "tariff = { energy = [{ import_rate = 1 }, { import_rate = 2 }] }\ngrid = { capacity = 1 }\n",
    "headed rules": "[[tariff.energy]]\nimport_rate = 1\n[[tariff.energy]]\nimport_rate = 2\n[grid]\n",
    "out of order": "[tariff]\nfixed = 1\n[[tariff.energy]]\nimport_rate = 1\n[grid.capacity]\nstart = 1\n"
    "[[tariff.energy]]\nimport_rate = 2\n[quote.a]\nprice = 1\n[finance]\n[quote.b]\nprice = 2\n",
}
CHANGES = {
    "rule changed": lambda tables: tables["tariff"]["energy"][1].update(hours=[1, "06:30"], import_rate=3),
    "rule removed": lambda tables: tables["tariff"]["energy"].pop(0),
    "rule put first": lambda tables: tables["tariff"]["energy"].insert(0, {"import_rate": 9}),
    "rule put last": lambda tables: tables["tariff"]["energy"].append({"import_rate": 9}),
    "keys added": lambda tables: tables["tariff"].update(demand=[{"rate": 1}], fixed=2),
    "sizes": lambda tables: tables["grid"].update(capacity=["1 kWh"], duration=2),
    "top key and table": lambda tables: tables.update(
        price={"file": 'a"b', "where": {"x.y": 1}}, currency="£"
    ),
    "quotes": lambda tables: tables.update(quote={"a": {"price": 3}, "c.d": {"price": 2}}),
    "plan": lambda tables: tables.update(
        scenarios="choices", scenario={"A": {"tariff": tables.pop("tariff")}}
    ),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_text_holds_the_new_tables(layout, change):
    old = tomllib.loads(text := LAYOUTS[layout])
    CHANGES[change](new := copy.deepcopy(old))
    if layout == "out of order" and change in ("rule removed", "rule put first", "rule put last"):
        with pytest.raises(InputError, match="Nothing was saved"):
            rewritten(text, old, new)
    else:
        assert tomllib.loads(rewritten(text, old, new)) == new
