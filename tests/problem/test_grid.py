import tracemalloc

import numpy as np
import pytest
from scipy import io, sparse

import obslearn
from obslearn.api.problem import definition_of
from obslearn.support.errors import InputError
from obslearn.support.limits import check_memory

PLANE = {"step": np.tanh, "initial_mean": 0, "initial_std": 1, "noise_std": 0.1, "grid": [12, 12]}
GUESS = sparse.csr_array(np.eye(144)[::3] * 2.5)


def knowledge(count, **keys):
    names = tuple(f"s{number}" for number in range(count))
    return definition_of(obslearn.Problem(**keys)).knowledge(names)


def test_names_numbers_and_bounds_may_go_by_field():
    keys = PLANE | {"grid": [2, 3], "names": ["u", "v"], "initial_std": [1, 2]}
    problem = obslearn.Problem(**keys, bounds={"v": [0, None], "u_1_2": [-1, 1]})
    system = definition_of(problem).system
    assert problem.names[2:8] == ("u_0_2", "u_1_0", "u_1_1", "u_1_2", "v_0_0", "v_0_1")
    assert system.initial_std.tolist() == [1] * 6 + [2] * 6
    assert system.bounds[0].tolist() == [-np.inf] * 5 + [-1] + [0] * 6


def test_a_place_comes_from_the_response_then_reads_then_the_guess():
    sensors = {"s0": {"reads": ["x8", "x9"]}, "s1": {"response": {"x20": 2}}}
    sensors["s2"] = {"response": lambda x: x[:, 30] ** 2}
    for guess in (GUESS, lambda x: np.sin(x[:, ::3]) + 1e-5 * x[:, 1::3]):
        named = knowledge(48, **PLANE, first_guess=guess, sensors=sensors).named
        assert named.indices.tolist() == [7, 8, 19, 30, *range(9, 144, 3)]


def test_only_a_large_state_with_placed_sensors_is_local():
    ring = {"system": "lorenz96", "dt": 0.05}
    assert knowledge(40, **ring, size=40, first_guess="identity").grid.periodic == (True,)
    assert knowledge(8, **ring, size=8, first_guess="identity").grid is None
    assert knowledge(40, **ring, size=40).grid is None
    assert knowledge(40, **ring, size=40, first_guess=np.ones((40, 40))).grid is None


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("guess.npz", lambda path: sparse.save_npz(path, GUESS.tocoo())),
        ("guess.npz", lambda path: np.savez(path, matrix=GUESS.toarray())),
        ("my guess.MTX", lambda path: io.mmwrite(path, GUESS)),
        ("guess.npy", lambda path: np.save(path, GUESS.toarray())),
    ],
)
def test_a_guess_is_read_from_a_file_and_a_cut_one_is_refused(tmp_path, name, write):
    with (tmp_path / name).open("wb") as file:
        write(file)
    text = f"dynamics: {{system: lorenz96, dt: 1}}\nstate: {{size: 144}}\nfirst_guess: {name}"
    (tmp_path / "problem.yaml").write_text(text)
    assert (definition_of(obslearn.load_problem(tmp_path / "problem.yaml")).guess != GUESS).nnz == 0
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:300])
    with pytest.raises(InputError, match=f"line 3: first_guess: .*{name} holds no matrix"):
        obslearn.load_problem(tmp_path / "problem.yaml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": 150}, "144 points do not divide the 150 components"),
        ({"grid": [2, 2, 2, 2]}, r"\(grid\).*at most 3"),
        ({"periodic": [True, False, True]}, "one of them for each of the 2 axes"),
        ({"grid": None, "size": 3, "periodic": True}, "it needs a grid"),
        ({"grid": None, "size": 10_000}, r"about 2\d0 GB .* limit is 1,000, or 100,000 for fields"),
        ({"grid": [1000, 1000]}, r"1,000,000 components would need about \d+ GB"),
        ({"first_guess": None}, r"no place for 's0' \(nor for 47 others\): nothing says"),
        ({"first_guess": np.ones((48, 144))}, "depends on 144 components, and the limit is 64"),
        ({"first_guess": GUESS.T}, "Is it transposed"),
        ({"first_guess": GUESS * np.nan}, "finite numbers"),
    ],
)
def test_bad_grids_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        knowledge(48, **PLANE | {"first_guess": GUESS} | keys)


def test_a_run_beyond_the_machine_and_a_transposed_table_are_refused():
    with pytest.raises(InputError, match=r"would need about [\d,]+ GB .* this machine has"):
        check_memory(100_000, 10, 10**7, 64, is_fit=True)
    with pytest.raises(InputError, match=r"3,000 sensors.*is it transposed"):
        knowledge(3000, system="lorenz63", dt=0.1)


def test_ten_thousand_components_are_filtered_and_stored_without_any_square(tmp_path):
    def run(size):
        keys = {"dt": 0.05, "noise_std": 0.3, "size": size, "first_guess": "identity"}
        sensors = {f"column {n}": {"response": {f"x{n}": 1}} for n in range(1, size, 10)}
        problem = obslearn.Problem(system="lorenz96", sensors=sensors, **keys)
        obslearn.Operator.from_first_guess(problem, np.ones(size)).save(tmp_path / "operator.npz")
        online = obslearn.OnlineFilter(
            problem, obslearn.load_operator(tmp_path / "operator.npz"), members=16
        )
        return online.update(np.full(size, 5.0))

    run(200)
    tracemalloc.start()
    estimate, peak = run(10_000), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * 10_000**2  # Not even one of single bytes.
    assert estimate.mean.mean() == pytest.approx(5, abs=0.4)
