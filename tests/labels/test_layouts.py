"""The data sets of neural solvers are read with their rules."""

import re

import numpy as np
import pytest
from generated import VARIANTS, cvrp_set, orienteering_set, variant_set
from neural_checker import cost_of

from gpu_hdpso import InputError, solve_batch, sweep

QUICK = ("--effort", "quick")
SETS = {"CVRP": cvrp_set(3, 20), "OP": orienteering_set(3, 20)}
SETS |= {variant: variant_set(variant, 3, 20) for variant in VARIANTS}
SETS["mixed"] = variant_set("VRPBTW", 3, 20) | {"backhaul_class": np.full((3, 1), 2)}
SETS["fast"] = variant_set("VRPTW", 3, 20) | {"speed": np.full((3, 1), 2, np.float32)}


def lengths_of(arrays, **options):
    return solve_batch(arrays, effort="quick", **options).lengths


@pytest.mark.parametrize("name", SETS)
def test_labels_keep_the_rules_and_check_agrees(cli, name):
    np.savez("set.npz", **SETS[name])
    assert cli("set.npz", "--output", "labels.npz", "--strict", *QUICK)[0] == 0
    labels = np.load("labels.npz")
    costs = [cost_of(SETS[name], *pair) for pair in enumerate(labels["actions"])]
    assert labels["costs"] == pytest.approx(costs)
    assert labels["actions"].tolist() == solve_batch(SETS[name], effort="quick").actions.tolist()
    status, output, _ = cli("check", "set.npz", "labels.npz", "--strict")
    assert status == 0
    assert f"Mean cost    {np.mean(costs):.6g}\n" in output


def test_no_rule_is_kept_that_the_file_does_not_ask_for():
    assert (lengths_of(SETS["mixed"]) < lengths_of(SETS["VRPBTW"])).all()
    assert (lengths_of(SETS["fast"]) < lengths_of(SETS["VRPTW"])).all()
    early = {name: array.copy() for name, array in SETS["OVRPTW"].items()}
    early["time_windows"][:, 0, 1] = 1  # an open route never returns to the depot
    assert lengths_of(early).tolist() == lengths_of(SETS["OVRPTW"]).tolist()


def test_one_file_may_mix_variants_and_fill_in_what_is_absent(caplog):
    filled = variant_set("VRP", 2, 12) | {
        "demand_backhaul": np.zeros((2, 13)),
        "time_windows": np.tile([0, np.inf], (2, 13, 1)),
        "service_time": np.zeros((2, 13)),
        "distance_limit": np.full((2, 1), np.inf),
        "vehicle_capacity": np.ones((2, 1)),
        "open_route": np.array([[False], [True]]),
    }
    expected = [lengths_of(variant_set(name, 2, 12))[i] for i, name in enumerate(["VRP", "OVRP"])]
    assert lengths_of(filled).tolist() == expected
    assert not caplog.text


def test_shares_in_float32_give_the_labels_of_whole_demands(caplog):
    whole = cvrp_set(6, 40)
    shares = whole | {"demand": whole["demand"] / whole["capacity"][:, None]}
    expected = lengths_of(whole).tolist()
    assert (
        lengths_of({name: shares[name] for name in ("depot", "locs", "demand")}).tolist()
        == expected
    )
    assert lengths_of(whole | {"capacity": np.float32(38)}).tolist() == expected
    assert not caplog.text
    assert lengths_of(shares).tolist() == expected  # beside the capacity that they were divided by
    assert "taken as shares" in caplog.text
    assert (lengths_of(shares, capacity=38) < expected).all()


def test_a_depot_that_is_also_the_first_point_counts_once():
    arrays = cvrp_set(2, 10)
    both = arrays | {"locs": np.concatenate([arrays["depot"][:, None], arrays["locs"]], axis=1)}
    assert lengths_of(both).tolist() == lengths_of(arrays).tolist()


def test_any_other_array_is_named(cli):
    np.savez("set.npz", **cvrp_set(40, 5), colour=np.ones(40), speed=np.ones(40))
    status, _, errors = cli("set.npz", "--output", "labels.npz", "--strict", *QUICK)
    assert status == 4
    assert errors.count("the array 'colour' and the array 'speed' are ignored") == 1
    assert "'colour'" in solve_batch("set.npz", iterations=1)[0].warnings[0]


def test_a_flag_can_still_ask_for_plain_tours(cli):
    np.savez("set.npz", **cvrp_set(9, 5))
    np.savez("pctsp.npz", **cvrp_set(9, 5), penalty=np.ones((9, 5)))
    errors = cli("pctsp.npz", "--output", "labels.npz", "--sheet", "locs")[2]
    assert np.load("labels.npz")["tours"].shape == (9, 5)
    assert "'demand'" in errors
    errors = cli("set.npz", "--output", "labels.npz", "--strategy", "edge")[2]
    assert errors.count("one plain tour is made") == 4
    assert "of this kind are not shown" in errors


def test_a_sweep_keeps_the_rules_too(tmp_path):
    np.savez(tmp_path / "set.npz", **cvrp_set(2, 12))
    sweep(tmp_path / "set.npz", tmp_path / "runs.jsonl", runs=1, iterations=3)
    assert (tmp_path / "runs.jsonl").read_text().count('"ruin"') == 2


def with_entry(arrays, name, index, value):
    changed = arrays[name].copy()
    changed[index] = value
    return arrays | {name: changed}


CVRP = SETS["CVRP"]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"locs": CVRP["locs"], "penalty": CVRP["demand"]}, "prizes add up to 1"),
        ({"locs": CVRP["locs"], "prize": CVRP["demand"]}, "no 'max_length'"),
        (CVRP | {"demand": CVRP["demand"][:, 2:]}, "instance 0: demand has the shape"),
        (CVRP | {"demand": CVRP["demand"][:2]}, "'demand' has the shape .2, 20., for 3 instances"),
        (with_entry(CVRP, "demand", (2, 4), np.nan), "instance 2: demand of stop 5 must be"),
        (with_entry(CVRP, "demand", (1, 4), 99), "(set#1|instance 1): .*99"),
        (with_entry(CVRP, "capacity", 1, -1), "instance 1: capacity must be 0 or more"),
        (with_entry(SETS["VRPTW"], "time_windows", (1, 3, 0), np.nan), "instance 1: time_windows"),
        (SETS["VRPB"] | {"backhaul_class": np.array(3)}, "must be 1 or 2"),
    ],
)
def test_what_cannot_be_kept_is_refused(cli, tmp_path, arrays, message):
    with pytest.raises(InputError, match=message):
        solve_batch(arrays)
    np.savez("set.npz", **arrays)
    status, _, errors = cli("set.npz", "--output", "labels.npz")
    assert status == 2
    assert re.search(message, errors)
    assert [path.name for path in tmp_path.iterdir()] == ["set.npz"]
