"""Each experiment's factors and values, against the paper's, in the paper's own terms."""

import re
from itertools import product

import pytest

from scheduler_jobs.experiments import experiment_file, experiment_files, header
from scheduler_jobs.specification.campaign import specify
from scheduler_jobs.specification.configurations import expand_grids
from scheduler_jobs.specification.file import read_campaign_file
from solvers.contract.events import PoolChange
from solvers.contract.limits import Limits, parse_seconds
from solvers.contract.solver import Ledger
from solvers.engines.booleans.settings import work_in_share
from tests.solvers.algorithms.ists_sgs_hybrid.runs import of_kind, run_through

T = 3600
PROPAGATIONS_A_SECOND = 20_000_000  # Grimes and Hebrard, 3.1.4
GRIMES = ["grimes2015-comparison", "grimes2015-components", "grimes2015-weights"]


def design(name):
    values = read_campaign_file(experiment_file(name))
    return values, [{"solver": one.solver, **one.parameters} for one in expand_grids(values["solvers"])]


def specs(name):
    entries = design(name)[0]["instances"]
    return [spec for entry in entries for spec in getattr(entry, "specs", [entry])]


def iteration_time(one):
    return T if one["switch"] == "one" else round(one["base_share"] * T)


def cells(name, *factors):
    """A list, so that a configuration that is given twice shows."""
    read = [factor if callable(factor) else lambda one, key=factor: one[key] for factor in factors]
    return sorted(tuple(factor(one) for factor in read) for one in design(name)[1])


@pytest.mark.parametrize(
    ("name", "runs", "seconds"),
    [
        ("beck2011-exp1", 10, T),
        ("beck2011-exp2", 10, T),
        ("beck2011-exp3", 10, T),
        ("beck2011-exp4-pools", 10, T),
        ("beck2011-exp4", 10 * 10, 100),
        ("cheng2013-table3", 10, 3600),
        ("cheng2013-table4", 10, 3600),
        ("grimes2015-comparison", 10, 3600),
        ("grimes2015-components", 10, 1200),
        ("grimes2015-weights", 1, 30),
        ("beck2002-exp1", 1, 1200),
        ("beck2002-exp2", 1, 1200),
    ],
)
def test_runs_and_limits(name, runs, seconds):
    values, _ = design(name)
    assert (values["runs"], parse_seconds(values["time_limit"])) == (runs, seconds)


@pytest.mark.parametrize("name", experiment_files())
def test_the_header_says_what_differs(name):
    assert any(paragraph.startswith("Departures: ") for paragraph in header(experiment_file(name)))


def test_beck_2011_table_1():
    growths = {120: ["static", "double", "luby"], T: ["static"]}  # as in Table 2
    assert cells("beck2011-exp1", "pool_size", "solver", iteration_time, "growth") == sorted(
        (size, a, b, g)
        for size, a, b in product([2, 4, 8], ["ists", "sgs", "hybrid"], [120, T])
        for g in growths[b]
    )


def test_beck_2011_table_3():
    assert cells("beck2011-exp2", "pool_size", "tree", "solver", iteration_time, "growth") == sorted(
        product([8], ["sgs", "rr", "chron"], ["sgs", "hybrid"], [120, T], ["double"])
    )


def test_beck_2011_table_6():
    alphas, orders = [tenths / 10 for tenths in range(10)], ["ists-sgs", "sgs-ists"]
    assert cells(
        "beck2011-exp3", "pool_size", "solver", iteration_time, "growth", "alpha", "order"
    ) == sorted(product([8], ["hybrid"], [120], ["double", "luby"], alphas, orders))


@pytest.mark.parametrize("number", "123")
def test_beck_2011_fixed_values(number):
    fixed = {"fail_scale": 200, "intensification": 0.5, "iterations": 7000, "improvement_iterations": 20_000}
    fixed |= {"keep_tree": False, "start_share": 15 / T}
    fixed |= {} if number == "3" else {"alpha": 0, "order": "ists-sgs"}
    assert specs(f"beck2011-exp{number}") == ["ta11-ta50"]
    for one in design(f"beck2011-exp{number}")[1]:
        assert fixed | {key: one[key] for key in fixed.keys() & one.keys()} == fixed


def test_beck_2011_section_8():
    values, _ = design("beck2011-exp4")
    start = values["start"]
    assert specs("beck2011-exp4") == specs("beck2011-exp4-pools") == ["ta41-ta50"]
    assert cells("beck2011-exp4", "solver", "pool_size", iteration_time) == [("ists", 8, T), ("sgs", 8, T)]
    assert start["bins"] == ["0515", "2535", "4555", "6575", "8595"]
    assert (start["pools"], start["pool_size"]) == (10, 8)


@pytest.mark.slow
def test_a_scaled_experiment_builds_every_first_pool_alike():
    campaign = specify(experiment_file("beck2011-exp1"), {"instances": ["ta21"], "scale": "time=1/600"})
    pools = {}
    for one in campaign.configurations:
        if (one.parameters["pool_size"], one.parameters["switch"]) == (8, "one"):
            # About the work of the run's 6 s. The target ends it once the first search is over.
            limits = Limits(work_limit=400_000, target=1900)
            _, events = run_through(campaign.instances[0].problem, one.solver, limits, **one.parameters)
            pools[one.solver] = [event.change.solution.objective for event in of_kind(events, PoolChange)[:8]]
    assert pools["ists"] == pools["sgs"] == pools["hybrid"] and len(pools["sgs"]) == 8


def test_cheng_2013_section_3():
    assert specs("cheng2013-table3") == ["ft06", "ft10", "ft20", "la01-la40"]
    assert specs("cheng2013-table4") == ["abz7-abz9", "yn1-yn4", "swv01-swv10"]
    table_1 = ("tenure_min", "tenure_divisor", "tenure_spread", "iterations", "quality_weight", "pool_size")
    for name in ("cheng2013-table3", "cheng2013-table4"):
        assert cells(name, "solver", *table_1) == [("hea", 2, 5, 12, 12_000, 0.6, 30)]


def lw_variants(name):
    """How each configuration of LW differs from section 3. Cut-offs are in seconds of the paper's machine."""
    values, configurations = design(name)
    ledger = Ledger(Limits(parse_seconds(values["time_limit"]), values.get("work_limit")), "")
    paper = {"variables": "auto", "values": "guided", "nogoods": True, "first": 3, "dichotomy": 30}
    paper |= {"restarts": "geometric", "restart_base": 256, "restart_factor": 1.3, "luby_scale": 4096}
    paper |= {"insertions": 1000}
    variants = []
    for one in (one for one in configurations if one["solver"] == "lw"):
        for stage in ("first", "dichotomy"):
            one[stage] = round(work_in_share(ledger, one[f"{stage}_share"]) / PROPAGATIONS_A_SECOND, 3)
        variants.append(" ".join(f"{key}={one[key]}" for key in paper if one[key] != paper[key]))
    return variants


@pytest.mark.parametrize("name", GRIMES[:2])
def test_grimes_2015_times_costs_at_the_leaves(name):
    assert {one["timing"] for one in design(name)[1] if one["solver"] == "lw"} == {"leaves"}


def test_grimes_2015_section_4():
    assert lw_variants("grimes2015-comparison") == ["variables=tdom/bwt", "variables=tdom/twt"]
    assert cells("grimes2015-comparison", "solver") == [("cpsat",), ("lw",), ("lw",)]
    lags = [group.max_lag for group in design("grimes2015-comparison")[0]["instances"] if group.max_lag]
    assert [list(map(float, own)) for own in lags] == [[0.25, 0.5, 1, 2, 3, 10]]


def test_grimes_2015_section_5_1():
    assert lw_variants("grimes2015-components") == [
        "",
        *(f"variables={order}" for order in ("tdom/bwt", "tdom/twt", "tdom", "bwt", "twt")),
        *("values=promise", "values=lexical", "nogoods=False"),
        *("dichotomy=0.0", "dichotomy=3.0", "dichotomy=300.0", "restarts=none", "restarts=luby"),
    ]


def test_grimes_2015_section_5_2():
    values, configurations = design("grimes2015-weights")
    assert lw_variants("grimes2015-weights") == [f"variables=tdom/{w}wt dichotomy=0.0" for w in "bt"]
    assert values["work_limit"] == 30 * PROPAGATIONS_A_SECOND
    assert all(one["last_weights"] for one in configurations)
    names = specs("grimes2015-weights")
    counts = {"ta(15x15|20x20)_": 20, "gp(09|10)-": 20, "j[678]-per": 26, "t2-ps[01]": 10, "t2-pss": 10}
    assert {start: sum(bool(re.match(start, name)) for name in names) for start in counts} == counts
    assert (values["instances"][-1].specs, values["instances"][-1].max_lag) == (["la06-la15"], [0, 1])


def searches(name):
    return cells(name, "solver", lambda one: one.get("guidance", ""), lambda one: one.get("search", ""))


def test_streeter_2006_sections_4_and_6():
    assert specs("streeter2006-random") == [
        f"random-{n}x{n}-1..{1000 if n < 13 else 150}" for n in range(6, 14)
    ]
    assert searches("streeter2006-random") == [
        *(("brucker", "none", order) for order in ("dds", "dfs", "lds")),
        *(("brucker", guidance, "dfs") for guidance in ("ub", "ub+br", "ub+br+vs")),
        ("ijar", "", ""),
    ]


def test_streeter_2006_section_7():
    assert design("streeter2006-table2")[0]["runs"] == 50
    assert searches("streeter2006-table2") == [
        *(("brucker", guidance, "dfs") for guidance in ("none", "ub+br", "ub+br+vs")),
        ("ijar", "", ""),
    ]


def test_beck_2002_section_5():
    sizes, loosenesses = ["1010", "1510", "2010"], "035"
    assert sorted(specs("beck2002-exp1")) == sorted(
        f"{size}_{number}_{looseness}"
        for size, number, looseness in product(sizes, range(1, 11), loosenesses)
    )
    assert specs("beck2002-exp2") == [
        *(f"jb{number}" for number in (1, 2, 4, 9, 11, 12)),
        *(f"ljb{number}" for number in (1, 2, 7, 9, 10, 12)),
    ]
    for name in ("beck2002-exp1", "beck2002-exp2"):
        assert cells(name, "solver") == [("crs-root",), ("hls",), ("mip",), ("probe-plus",)]
        hls = design(name)[1][0]
        assert [hls[key] for key in ("tenure_min", "tenure_max", "first", "large_steps")] == [
            5,
            14,
            "naive",
            False,
        ]
