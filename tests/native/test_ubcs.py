import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ubcs_reference import K, M, ReferenceStack

from iflowcli import CorruptError, IflowError
from iflowcli.native.stack import Stack, Underflow

ranges = st.one_of(st.integers(1, 300), st.integers(1, 2**32 - 1), st.sampled_from([2**28, 2**28 + 1, 2**32 - 1]))
pairs = st.lists(
    ranges.flatmap(lambda limit: st.tuples(st.integers(0, limit - 1), st.just(limit))), min_size=1, max_size=80
)


@given(pairs, st.lists(ranges, max_size=40))
def test_matches_the_big_integer_model(pushed, popped):
    stack, model = Stack(lending=True), ReferenceStack(lending=True)
    stack.push(*map(list, zip(*pushed, strict=True)))
    for symbol, limit in pushed:
        model.push(symbol, limit)
    assert stack.to_bytes() == model.to_bytes()
    assert [stack.pop_one(limit) for limit in popped] == [model.pop(limit) for limit in popped]
    assert stack.to_bytes() == model.to_bytes()


@given(ranges, st.lists(st.integers(0, 2**32), max_size=60), st.lists(ranges, min_size=1, max_size=40), st.booleans())
def test_batches_match_the_model_to_the_bottom_of_the_stack(limit, values, popped, one_range):
    stack, model = Stack(lending=True), ReferenceStack(lending=True)
    stack.push([value % limit for value in values], limit)
    for value in values:
        model.push(value % limit, limit)
    assert stack.to_bytes() == model.to_bytes()
    limits = popped[:1] * len(popped) if one_range else popped
    symbols = stack.pop(popped[0] if one_range else popped, len(popped))
    assert list(symbols[::-1]) == [model.pop(limit) for limit in reversed(limits)]
    assert stack.to_bytes() == model.to_bytes()


@pytest.mark.parametrize("limit", [3, 1000, 50_000, 2**28 - 1])
def test_a_word_spills_exactly_when_the_state_is_full(limit):
    state, remainder = divmod(2 ** (K + M), limit)
    for symbol, words in ((remainder - 1, 0), (remainder, 1)):
        stack = Stack(state.to_bytes((state.bit_length() + 7) // 8, "little"))
        stack.push([symbol], limit)
        assert stack.words == words
        assert stack.pop_one(limit) == symbol


@given(pairs)
def test_theorem_part_1_pops_retrace_every_state(pushed):
    stack, states = Stack(), []
    for symbol, limit in pushed:
        states.append(stack.to_bytes())
        stack.push([symbol], limit)
    for (symbol, limit), state in zip(reversed(pushed), reversed(states), strict=True):
        stack = Stack(stack.to_bytes())
        assert stack.pop_one(limit) == symbol
        assert stack.to_bytes() == state


@given(pairs)
def test_theorem_part_2_bounds_the_length(pushed):
    stack = Stack()
    stack.push(*map(list, zip(*pushed, strict=True)))
    slack = 1 / (math.log(2) * 2**M)
    bound = (sum(math.log2(limit) for _, limit in pushed) + 1 + slack) / (1 - slack / K)
    assert math.ceil(stack.bits) < bound


def test_batch_pop_undoes_batch_push_within_a_ten_thousandth_of_a_bit():
    random = np.random.default_rng(0)
    limits = random.integers(1, 1 << 16, 200_000)
    symbols, stack = random.integers(limits), Stack()
    stack.push(symbols, limits)
    assert abs(stack.bits - np.log2(limits).sum()) < 1e-4 * len(limits)
    assert (stack.pop(limits) == symbols).all()


def test_underflow_is_an_error_that_leaves_the_stack_whole():
    stack = Stack()
    stack.push([5, 6, 7], 1 << 20)
    before = stack.to_bytes()
    with pytest.raises(Underflow):
        stack.pop(1 << 20, 4)
    assert stack.to_bytes() == before


@pytest.mark.parametrize(
    ("symbols", "limits"),
    [([1, 3], [2, 3]), ([0], [0]), ([0], [2**32]), ([-1], [4]), ([0, 0], [4]), ([1, 3], 3), ([0], 0)],
)
def test_bad_pushes_are_errors(symbols, limits):
    stack = Stack()
    with pytest.raises(IflowError, match="range"):
        stack.push(symbols, limits)
    assert stack.bits == 0


def test_popping_an_empty_range_is_an_error():
    with pytest.raises(IflowError, match="range"):
        Stack(b"\xff" * 12).pop([4, 0])


@pytest.mark.parametrize("data", [b"", b"\x0f", b"\x20\0"])
def test_bytes_without_a_state_are_refused(data):
    with pytest.raises(CorruptError):
        Stack(data)
