import tracemalloc

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweeps.running.batches import TASK_BYTES, Batches, Workload


def plan_of(shape, wanted=None, cell_bytes=100):
    names = ("capacity", "efficiency", "initial_level", "period", "duration")
    axes = {name: np.arange(length, dtype=float) for name, length in zip(names, shape, strict=True)}
    return Batches(axes, np.ones(shape, bool) if wanted is None else wanted, cell_bytes, {None: Workload()})


def batches(plan, cell_seconds, slots=2):
    while plan.waiting:
        batch = plan.next_batch(slots)
        plan.learn(batch, len(batch) * cell_seconds)
        yield batch


@given(st.tuples(*[st.integers(1, 4)] * 5), st.floats(1e-6, 10), st.integers(0, 99))
def test_every_wanted_cell_is_in_one_batch_at_its_own_coordinates(shape, cell_seconds, seed):
    wanted = np.random.default_rng(seed).random(shape) < 0.7
    plan, seen = plan_of(shape, wanted), np.zeros(shape, int)
    for batch in batches(plan, cell_seconds):
        positions = plan.positions(batch)
        np.testing.assert_array_equal(np.column_stack(list(plan.coordinates(batch).values())), positions)
        np.add.at(seen, tuple(positions.T), 1)
    np.testing.assert_array_equal(seen, wanted)


def test_batches_grow_to_about_a_second_of_whole_families_and_shrink_at_the_end():
    plan = plan_of((100, 5, 2, 3, 2))
    cut = list(batches(plan, 0.01))
    assert len(cut[0]) == 1
    assert 90 <= np.median([len(batch) for batch in cut]) <= 110
    assert len(cut[-1]) <= 12
    assert all(len(batch) % 6 == 0 for batch in cut[2:])
    middle = plan.coordinates(cut[5])
    assert len(set(middle["efficiency"])) == len(set(middle["duration"])) == 1


def test_slow_cells_go_one_at_a_time_and_large_ones_are_bounded_in_bytes():
    assert {len(batch) for batch in batches(plan_of((3, 1, 2, 3, 1)), 5.0)} == {1}
    assert max(map(len, batches(plan_of((99, 1, 2, 3, 1), cell_bytes=TASK_BYTES // 4), 1e-6))) == 4


def test_a_million_cells_take_a_few_bytes_each():
    tracemalloc.start()
    cells = sum(map(len, batches(plan_of((100, 100, 10, 5, 2)), 1e-4)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cells == 1_000_000
    assert peak < 16 * cells


def test_a_batch_keeps_to_one_scenario_and_a_slow_one_is_timed_afresh():
    axes = {"scenario": np.array(["a", "b", "slow"], object)}
    axes |= {
        name: np.arange(length) for name, length in [("capacity", 90), ("initial_level", 1), ("period", 1)]
    }
    workloads = {"a": Workload(), "b": Workload(), "slow": Workload(states=12)}
    plan, sizes = Batches(axes, np.ones((3, 90, 1, 1), bool), 100, workloads), {}
    for batch in batches(plan, 1e-4):
        assert set(axes["scenario"][plan.positions(batch)[:, 0]]) == {plan.label(batch)}
        sizes.setdefault(plan.label(batch), []).append(len(batch))
    assert (sizes["b"], sizes["slow"][0]) == ([90], 1)


def test_warm_starts_run_along_capacity_within_their_surroundings():
    lengths = {"capacity": 20, "efficiency": 2, "initial_level": 1, "period": 2, "import_limit": 2}
    axes = {name: np.arange(length) for name, length in lengths.items()}
    plan = Batches(axes, np.ones(list(lengths.values()), bool), 100, {None: Workload(warm_starts=True)})
    cut = [plan.coordinates(batch) for batch in batches(plan, 1.0)]
    assert [cells["capacity"].tolist() for cells in cut] == [list(range(20))] * 8
    assert [set(cells["import_limit"]) for cells in cut] == [{0}] * 4 + [{1}] * 4


def test_pieces_never_part_cells_that_share_a_solve():
    lengths = {"capacity": 5, "efficiency": 40, "initial_level": 2, "period": 1}
    axes = {name: np.arange(length) for name, length in lengths.items()}
    for workload, shared in [(Workload(), 2), (Workload(in_proportion=True), 10)]:
        plan = Batches(axes, np.ones(list(lengths.values()), bool), 100, {None: workload})
        cuts = []
        for batch in batches(plan, 0.018):
            pieces = plan.pieces(batch)
            np.testing.assert_array_equal(np.concatenate(pieces), batch)
            cuts += [piece[0] for piece in pieces[1:]]
        assert len(cuts) > 20
        assert not np.remainder(cuts, shared).any()
