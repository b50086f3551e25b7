"""Users' scripts and studies hold these names. Add to them freely; never change or remove one."""

import inspect

import pytest
import typer

import sweeps
from sweeps.cli.app import app

COSTS = (
    "annual_cost energy_cost power_cost lifetime discount_rate fixed_cost fade "
    "base_cost subsidy escalation replacements first_year renewable_cost renewable_rating "
    "ageing calendar_fade cycle_fade retention augment_below augmentation replacements_restore cost_decline "
    "availability base_year outlook capacity_payment om_cost cost_escalation tax_rate tax_credit "
    "depreciation tax_losses debt_share dscr interest_rate debt_term renewable_lifetime renewable_fade "
    "renewable_om_cost"
)
COST_KEYWORDS = ", ".join(f"{name}=None" for name in COSTS.split())
COST_FLAGS = " ".join(f"--{name}".replace("_", "-") for name in COSTS.split())
COST_FLAGS = COST_FLAGS.replace("-restore", "-restore --no-replacements-restore")
ENGINE = "engine='auto', address=None, workers=None"

SIGNATURES = {
    "backup": "(cube, *, critical_load=1.0, hours=None, quote=None, **coordinates)",
    "cashflows": f"(cube, *, {COST_KEYWORDS}, **options)",
    "charts": f"(cube, *, {ENGINE}, progress=True, **options)",
    "check": "(study)",
    "compare": f"(source, *, {ENGINE}, progress=True, {COST_KEYWORDS}, **options)",
    "demo": "(folder='demo', *, engine='ray', kind='merchant')",
    "dispatch": "(cube, *, start=None, end=None, policy=False, levels=None, quote=None, **coordinates)",
    "init": "(path='study.toml', *, kind='merchant')",
    "open_cube": "(path, *, group=None)",
    "query": "(cube, *, variables=None, best=False, by=None, **selection)",
    "report": f"(cube, out, *, title='Storage sizing study', summary=False, quote=None, sizing=True, "
    f"{ENGINE}, progress=True, **options)",
    "run": f"(study, out, *, {ENGINE}, overwrite=False, progress=True, redo=())",
    "size": f"(cube, *, across=None, {ENGINE}, progress=True, {COST_KEYWORDS}, **options)",
    "solve": "(study, **coordinates)",
    "status": "(cube)",
}

COMMANDS = {
    "app": "folder --port --no-browser",
    "demo": "folder --engine --kind --data-only",
    "inspect": "file --column --plus --where --time --timezone --stamps --sheet --table --year --date-order "
    "--decimal --unit --scale --readings --gaps --resample --repeat --format",
    "init": "study --kind",
    "check": "study --format",
    "run": "study --out --engine --address --workers --overwrite --redo",
    "submit": "study --out --address --workers --overwrite --wait --no-wait --redo",
    "status": "cube --format",
    "query": "cube selection --variables --best --by --format",
    "size": f"cube selection {COST_FLAGS} --across --engine --address --workers --format",
    "cashflows": f"cube coordinates {COST_FLAGS} --format",
    "dispatch": "cube coordinates --start --end --policy --levels --quote --format",
    "backup": "cube coordinates --critical-load --column --unit --timezone --hours --quote --format",
    "compare": f"source selection {COST_FLAGS} --engine --address --workers --format",
    "report": f"cube selection --out --title --summary --quote --no-sizing {COST_FLAGS} "
    "--engine --address --workers",
}

SERIES = (
    "file column plus time timezone stamps where sheet table year date_order decimal unit scale readings "
    "gaps resample repeat each known published"
)
SERIES_TABLES = "price load renewable forecast export_price market_load"
TABLES = {
    "": f"currency {SERIES_TABLES} reserves tariff site horizon market grid uncertainty solver surfaces "
    "finance scenario scenarios quote",
    **dict.fromkeys(SERIES_TABLES.split(), SERIES),
    "reserves": f"{SERIES} direction backing block called share limit",
    "tariff": "timezone import_share export_share energy demand holidays urdb billing_day fixed "
    "fixed_per_day minimum net_metering sell_all energy_scale demand_scale",
    "tariff.energy": "months days hours import_rate export_rate instead above above_per_day above_per_kw",
    "tariff.demand": "months days hours rate charge peaks per above ratchet lookback window name",
    "site": "curtail grid_charging store_export overload_cost charge_from",
    "horizon": "start end periods final_level",
    "market": "supply_slope market_demand_slope community_demand_slope impact demand_cutoff max_price",
    "grid": "objective capacity efficiency round_trip_efficiency charge_efficiency discharge_efficiency "
    "initial_level period duration power wear_cost self_discharge depth_of_discharge cycles_per_day "
    "renewable_scale import_limit export_limit charge_power charge_duration min_spread backup_reserve "
    "daily_cycle_limit yearly_cycle_limit inverter_limit standby_power",
    "uncertainty": "foresight renewable_states renewable_chain price_states",
    "uncertainty.renewable_chain": "offsets transition start",
    "solver": "method tolerance levels time_limit",
    "surfaces": "start end levels",
    "finance": COSTS,
}


def unannotated(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_the_names():
    assert set(sweeps.__all__) == {*SIGNATURES, "Study", "SweepsError", "InputError"}
    assert sweeps.InputError.__bases__ == (sweeps.SweepsError, ValueError)
    assert unannotated(sweeps.Study.from_file) == "(path)"


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signatures(name):
    assert unannotated(getattr(sweeps, name)) == SIGNATURES[name]


def test_the_commands_and_their_flags():
    found = {
        name: " ".join(flag for each in command.params for flag in each.opts + each.secondary_opts)
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == COMMANDS


def test_the_study_keys():
    def tables(model, path):
        yield ".".join(path), set(model.model_fields)
        for name, field in model.model_fields.items():
            for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
                if hasattr(kind, "model_fields"):
                    yield from tables(kind, [*path, name])

    assert dict(tables(sweeps.Study, [])) == {name: set(keys.split()) for name, keys in TABLES.items()}
