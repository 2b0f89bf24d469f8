import numpy as np
import pytest

from periodic_rg_ros import Error, Model, load_model
from periodic_rg_ros.model.mixing import mixed, on_one_input_trim
from support.families import move, oscillator, random_members

SOFT, STIFF = oscillator(4), oscillator(6)


def test_a_family_is_a_model_that_differs_from_its_first_member():
    family = Model.family([SOFT, STIFF], varies=True)
    assert (family.members, family.varies, family.n_states) == ((SOFT, STIFF), True, 2)
    assert (SOFT.members, SOFT.varies) == ((), False)
    assert len({SOFT, family}) == len({family, SOFT}) == 2
    assert family != Model.family([SOFT, STIFF]) == family.replace(varies=False)


def test_a_change_or_a_closed_loop_reaches_every_member():
    family = Model.family([SOFT, STIFF])
    assert [member.input_delay for member in family.replace(input_delay=2).members] == [2, 2]
    assert family.close_loop([[0.1, 0.2]]).members[1] == STIFF.close_loop([[0.1, 0.2]])
    with pytest.raises(Error, match="differ in x_trim"):
        Model.family([SOFT, STIFF.replace(x_trim=0.1)]).close_loop([[0.1, 0.2]])


def test_members_keep_their_limits_between_ticks_however_many_rows_that_takes():
    members = [oscillator(k, between_samples=True) for k in (4, 30)]
    assert members[0].C_within.shape != members[1].C_within.shape
    for given, kept in zip(members, Model.family(members).members, strict=True):
        assert {*map(tuple, given.C_within[1])} == {*map(tuple, kept.C_within[1])}
    with pytest.raises(Error, match="between ticks"):
        Model.family([SOFT, members[1]])


def test_the_tightest_limits_on_v_apply_to_all():
    family = Model.family([SOFT.replace(v_min=-1, v_max=3), STIFF.replace(v_max=2)])
    assert family == Model.family([SOFT, STIFF]).replace(v_min=-1, v_max=2)


@pytest.mark.parametrize(
    ("members", "varies", "words"),
    [
        (SOFT, False, "Give a list"),
        ([], False, "0 members"),
        ([SOFT, "stiff.yaml"], False, "member 1 is a str"),
        ([SOFT, STIFF], "no", "true or false"),
        ([SOFT, Model.family([STIFF])], False, "family itself"),
        ([SOFT, STIFF.replace(y_max=[2, 1.5])], False, "y_max"),
        ([SOFT.replace(v_min=2), STIFF.replace(v_max=1)], False, "no v is within"),
        ([SOFT, STIFF.replace(input_delay=1)], False, r"input_delay \(0 and 1\)"),
        ([SOFT, STIFF.replace(sample_time=0.1)], False, "sample_time"),
        ([SOFT, STIFF.replace(state_names=["b", "a"])], False, "state_names"),
        ([SOFT, STIFF.replace(C_measured=[[1, 0]])], False, "C_measured"),
        ([SOFT.replace(adjustable_limits=["y0"])], False, "adjustable_limits"),
        ([SOFT, STIFF.replace(y_error_max=0.01)], True, "calibrated bound y_error_m"),
    ],
)
def test_members_that_do_not_fit_are_refused_by_name(members, varies, words):
    with pytest.raises(Error, match=words):
        Model.family(members, varies)


@pytest.mark.parametrize("varies", [False, True])
def test_a_saved_family_reads_back_exactly(tmp_path, varies):
    family = Model.family(random_members(1, count=3), varies)
    family.save(tmp_path / "arm.yaml")
    assert load_model(tmp_path / "arm.yaml") == family
    family.save(tmp_path / "arm.yaml", epsilon=0.2)
    assert load_model(tmp_path / "arm.yaml").options.epsilon == 0.2


def test_keys_beside_the_list_apply_to_each_file(tmp_path):
    (tmp_path / "a.json").write_text('{"A": 0.5, "B": 0.5}')
    np.savez(tmp_path / "b.npz", A=0.6, B=0.4)
    (tmp_path / "all.yaml").write_text("family: [a.json, b.npz]\nvaries: true\ny_max: 2\n")
    members = [Model(A=0.5, B=0.5, y_max=2), Model(A=0.6, B=0.4, y_max=2)]
    assert load_model(tmp_path / "all.yaml") == Model.family(members, varies=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("family: a.yaml", "not a list of files"),
        ("family: [a.yaml, gone.yaml]", "gone.yaml"),
        ("family: [a.yaml, all.yaml]", "family itself"),
        ("family: [a.yaml]\nA: 0.5", "beside family"),
        ("family: [a.yaml]\nvaries: often", "varies"),
        ("family: [a.yaml, b.yaml]", "differ in epsilon"),
        ("A: 0.5\nvaries: true", "without family"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, words):
    SOFT.save(tmp_path / "a.yaml")
    STIFF.save(tmp_path / "b.yaml", epsilon=0.3)
    (tmp_path / "all.yaml").write_text(text)
    with pytest.raises(Error, match=words):
        load_model(tmp_path / "all.yaml")


@pytest.mark.parametrize("seed", range(3))
def test_a_new_trim_or_a_mix_moves_as_the_members_do(seed):
    members, random = random_members(seed, count=3, inputs=2), np.random.default_rng(seed)
    weights, x, u = random.dirichlet(np.ones(3)), random.normal(size=2), random.normal(size=2)
    plants, mix = on_one_input_trim(Model.family(members)), mixed(members, weights)
    for k in range(mix.period):
        true = np.array([move(member, k, x, u, member.w_max[k]) for member in members])
        assert np.allclose([move(plant, k, x, u, plant.w_max[k]) for plant in plants], true)
        assert np.allclose(move(mix, k, x, u, mix.w_max[k]), np.tensordot(weights, true, 1))
    assert all((plant.v_trim == members[0].v_trim).all() for plant in (*plants, mix))
