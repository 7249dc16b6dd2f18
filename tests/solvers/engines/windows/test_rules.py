import itertools
import random

import pytest

from solvers.engines.windows.trail import TOP, undo
from solvers.problems.model import Problem
from tests.solvers.engines.windows.bench import RULES, Bench


def random_machine(seed, size, scale=1):
    """Rows, a horizon and some arcs, such that the machine is often only just feasible or infeasible."""
    rng = random.Random(seed)
    durations = [rng.choice([0, 1, 1, 1, 1]) * rng.randint(1, 9 * scale) for _ in range(size)]
    sequence, now = rng.sample(range(size), size), 0
    horizon = sum(durations) + rng.randint(0, 3 * scale)
    rows = [None] * size
    for one in sequence:
        head = max(0, now - rng.randint(-2 * scale, 25 * scale) + (size < 9) * 3 * scale)
        now += durations[one]
        tail = max(0, horizon - now - rng.randint(0, 25 * scale))
        rows[one] = (min(head, horizon - tail - durations[one]), durations[one], tail)
    arcs = [(one, other) for one, other in itertools.combinations(sequence, 2) if rng.random() < 0.8 / size]
    return rows, horizon, arcs


def feasible_sequences(rows, horizon, arcs):
    """Each sequence that fits, as each operation's place, head and tail."""
    for sequence in itertools.permutations(range(len(rows))):
        place = {one: index for index, one in enumerate(sequence)}
        heads, tails = {}, {}
        for times, column, walk in (heads, 0, sequence), (tails, 2, sequence[::-1]):
            now = 0
            for one in walk:
                times[one] = max(now, rows[one][column])
                now = times[one] + rows[one][1]
        fits = all(heads[one] + rows[one][1] + tails[one] <= horizon for one in sequence)
        if fits and all(place[one] < place[other] for one, other in arcs):
            yield place, heads, tails


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 2**46])
def test_no_rule_removes_a_feasible_sequence(scale):
    pruned, refuted = dict.fromkeys(RULES, 0), 0
    for seed in range(400):
        case = random_machine(seed, 3 + seed % 4, scale)
        sequences = list(feasible_sequences(*case))
        for rule in RULES:
            bench = Bench.machine(*case)
            before = bench.heads, bench.tails, bench.arcs
            if not bench.apply(rule):
                assert not sequences, (seed, rule)
                refuted += 1
                continue
            after = found_heads, found_tails, arcs = bench.heads, bench.tails, bench.arcs
            pruned[rule] += bool(sequences) and after != before
            for place, heads, tails in sequences:
                assert all(found_heads[one] <= heads[one] for one in place), (seed, rule)
                assert all(found_tails[one] <= tails[one] for one in place), (seed, rule)
                assert all(place[one] < place[other] for one, other in arcs), (seed, rule)
    assert refuted > 20
    assert min(pruned.values()) > 5, pruned


def earliest_end(members, heads, durations):
    end = 0
    for one in sorted(members, key=heads.__getitem__):
        end = max(end, heads[one]) + durations[one]
    return end


def plain_fixpoint(rows, horizon, arcs):
    """The rules as the textbooks state them, repeated until they rest."""
    heads, durations, tails = map(list, zip(*rows, strict=True))
    everyone, arcs, last = range(len(rows)), set(arcs), None
    while last != (last := (heads[:], tails[:], set(arcs))):
        for _ in range(2):
            for one, other in itertools.permutations(everyone, 2):
                if heads[other] + durations[other] + durations[one] + tails[one] > horizon:
                    arcs.add((one, other))
            for middle in everyone:
                earlier = [one for one in everyone if (one, middle) in arcs]
                arcs |= set(itertools.product(earlier, (one for one in everyone if (middle, one) in arcs)))
                heads[middle] = max(heads[middle], earliest_end(earlier, heads, durations))
            for tail in set(tails):
                members = {one for one in everyone if tails[one] >= tail}
                end = earliest_end(members, heads, durations)
                if end + tail > horizon or any((one, one) in arcs for one in everyone):
                    return None
                for one in set(everyone) - members:
                    if heads[one] < end and earliest_end({one, *members}, heads, durations) + tail > horizon:
                        heads[one] = end
            heads, tails, arcs = tails, heads, {(other, one) for one, other in arcs}
    return last


@pytest.mark.slow
@pytest.mark.parametrize(("size", "cases"), [(6, 300), (32, 20), (33, 20), (70, 8)])
def test_propagation_reaches_the_fixpoint_of_the_textbook_rules(size, cases):
    consistent = 0
    for seed in range(cases):
        case = random_machine(seed, size)
        bench = Bench.machine(*case)
        found = (bench.heads, bench.tails, bench.arcs) if bench.apply("all") else None
        assert found == plain_fixpoint(*case), seed
        consistent += found is not None
    assert consistent >= cases / 4


def test_orders_are_closed_and_push_heads_and_tails():
    bench = Bench.machine([(0, 2, 0), (0, 3, 0), (0, 4, 0), (0, 5, 0)], 99, [(2, 3), (0, 1), (1, 2)])
    assert bench.arcs == set(itertools.combinations(range(4), 2))
    assert bench.apply("precedences")
    assert (bench.heads[3], bench.tails[1]) == (9, 9)
    bench.order(3, 0)
    assert not bench.apply("all")


def test_a_pair_with_room_for_one_order_takes_it():
    bench = Bench.machine([(3, 4, 0), (0, 4, 2)], 12)
    assert bench.apply("disjunctions")
    assert (bench.arcs, bench.heads, bench.tails) == ({(1, 0)}, [4, 0], [0, 4])


def test_disjunctions_move_a_task_past_a_compulsory_part():
    bench = Bench.machine([(2, 6, 10), (1, 4, 0)], 20)  # the first must run from 4 to 8
    assert bench.apply("disjunctions")
    assert bench.heads == [2, 8]


def test_a_task_waits_for_the_work_of_all_its_predecessors():
    bench = Bench.machine([(0, 5, 0), (1, 5, 0), (0, 1, 0)], 99, [(0, 2), (1, 2)])
    assert bench.heads[2] == 6
    assert bench.apply("energy")
    assert bench.heads[2] == 10


@pytest.mark.parametrize("mirrored", [False, True])
def test_edge_finding_sees_what_pairs_do_not(mirrored):
    rows = [(0, 6, 0), (1, 4, 6), (1, 3, 6)]
    pairs, edges = (Bench.machine([row[::-1] if mirrored else row for row in rows], 17) for _ in range(2))
    assert pairs.apply("disjunctions")
    assert not pairs.arcs
    assert edges.apply("edges")
    assert (edges.tails if mirrored else edges.heads) == [8, 1, 1]


def test_edge_finding_fails_on_overload():
    assert Bench.machine([(0, 4, 0)] * 3, 12).apply("edges")
    assert not Bench.machine([(0, 4, 0)] * 3, 11).apply("edges")


def test_an_operation_of_no_duration_cannot_fall_inside_another():
    assert not Bench.machine([(0, 4, 0), (2, 0, 2)], 4).apply("all")
    assert Bench.machine([(0, 4, 0), (4, 0, 0)], 4).apply("all")


def test_a_short_cycle_fails_without_creeping_to_a_far_horizon():
    bench = Bench(Problem([[(0, 1), (1, 0)], [(1, 0), (0, 0)]]), 2**53)
    bench.order(1, 2)
    assert bench.apply("all")
    bench.order(3, 0)
    assert not bench.apply("all")


def test_a_lower_horizon_reaches_states_that_an_undo_brings_back():
    bench = Bench.machine([(3, 4, 0), (0, 4, 2)], 99)
    assert bench.apply("all")
    point = bench.store.trail.counters[TOP]
    undo(bench.store.trail, point)
    bench.lower_horizon(12)
    for _ in range(2):
        assert not bench.arcs
        assert bench.apply("all")
        assert bench.arcs == {(1, 0)}
        undo(bench.store.trail, point)
