import numpy as np
import pytest
from pytest import approx

from network_store import KinscoutWarning, write_network
from simulators import simulate
from tests.network_store.tables import PREFACTOR, RT, barriers, errors, folder, quietly, warned

SPECIES_AT_350 = "species,c0,G (kJ/mol at 350 K)\nA,1,0\nB,1,0\nC,0,-5\n"


def test_standard_state_lowers_only_the_barrier_of_an_association(tmp_path):
    assert barriers(quietly(folder(tmp_path)))[:, 0] == approx([59.0, 80.75])
    corrected = quietly(tmp_path, standard_state="1 atm")
    assert barriers(corrected)[:, 0] == approx([59.0 - 7.926, 80.75], abs=5e-4)
    hot = quietly(tmp_path, standard_state="1bar", temperature=500.0)
    assert barriers(hot)[0, 0] == approx(59.0 - 4.15723 * np.log(41.5723), abs=1e-4)


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_standard_state_is_applied_once(tmp_path, name):
    once = quietly(folder(tmp_path), standard_state="1atm")
    write_network(once.subnetwork(["R1"]), tmp_path / name)
    twice, warning = warned(tmp_path / name, standard_state="1atm")
    assert "already" in warning
    assert barriers(twice) == approx(barriers(once))


def test_standard_state_counts_each_molecule_of_a_named_state_and_precedes_barrierless(tmp_path):
    folder(
        tmp_path,
        "species,c0,energy\nA,1,0\nW,1,0\nB,0,-5\nAW,0,2\nTS,,50\n",
        "reaction,ts\nA + W = B + W,TS + W\nA + W = AW,barrierless\n",
    )
    network = quietly(tmp_path, standard_state="1atm")
    assert barriers(network, "R1")[:, 0] == approx([50, 55])
    assert barriers(network, "R2")[:, 0] == approx([0, 7.926 - 2], abs=5e-4)


def test_diffusion_limit_keeps_the_equilibrium_constant_in_every_member(tmp_path):
    folder(tmp_path, reactions="reaction,ts_energy\nA + B = C,10\nA = C,30\n")
    free, limited = (quietly(tmp_path, sigma=3.0, diffusion_limit=k) for k in (None, 1e10))
    (kf, kr), (slow_kf, slow_kr) = (PREFACTOR * np.exp(-barriers(n) / RT) for n in (free, limited))
    assert slow_kf == approx(1 / (1 / kf + 1e-10), rel=1e-6)
    assert slow_kf / slow_kr == approx(kf / kr, rel=1e-9)
    assert (barriers(limited, "R2") == barriers(free, "R2")).all()


def test_viscosity_of_water_gives_the_textbook_limit(tmp_path):
    folder(tmp_path, reactions="reaction,kf,kr\nC = A + B,1e12,1e20\n")
    step = quietly(tmp_path, viscosity=0.890).reactions["R1"]
    assert step.kr[0] == approx(7.4e9, rel=0.01)
    assert step.kf[0] / step.kr[0] == approx(1e-8)


def test_fixed_concentration_gives_first_order_decay(tmp_path):
    folder(tmp_path, reactions="reaction,kf\nA + B -> C,2\n")
    network = quietly(tmp_path, fixed=["B"], concentrations={"B": 3.0})
    a, b, _ = simulate(network, [0.4], rtol=1e-8).concentrations[0, 0]
    assert (a, b) == approx((0.5 * np.exp(-2.4), 3.0), rel=1e-6)


@pytest.mark.parametrize(("feed", "fed"), [(None, 0.5), ({"A": 2.0}, 2.0)])
def test_stirred_tank(tmp_path, feed, fed):
    folder(tmp_path, "species,c0\nA,0.5\nC,0\n", "reaction,kf\nA -> C,0.3\n")
    times = np.array([1.0, 5.0, 200.0])
    a, c = (
        simulate(quietly(tmp_path, residence_time=5.0, feed=feed), times, rtol=1e-8)
        .concentrations[0]
        .T
    )
    steady = fed / (1 + 0.3 * 5)
    assert a == approx(steady + (0.5 - steady) * np.exp(-0.5 * times), rel=1e-6)
    assert a + c == approx(fed + (0.5 - fed) * np.exp(-times / 5), rel=1e-6)


@pytest.mark.parametrize("option", [{"residence_time": 5.0}, {"diffusion_limit": 1e9}])
def test_transport_is_not_added_twice(tmp_path, option):
    write_network(quietly(folder(tmp_path), **option), tmp_path / "copy")
    assert "already" in errors(tmp_path / "copy", **option)


def test_energies_of_another_temperature(tmp_path):
    network = quietly(folder(tmp_path, SPECIES_AT_350))
    assert network.temperature == 350
    with pytest.warns(KinscoutWarning, match="belong to 350 K"):
        simulate(network, [1.0], temperature=400.0)


def test_temperature_does_not_pass_silently_over_rate_constants(tmp_path):
    folder(tmp_path, reactions="reaction,kf\nA -> C,1\n")
    assert "does not change" in warned(tmp_path, temperature=400.0)[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sigam": 1}, "did you mean 'sigma'"),
        ({"sigma": -1}, "--sigma is -1"),
        ({"sigma": float("nan")}, "--sigma is nan"),
        ({"temperature": -5}, "temperature"),
        ({"feed": {"A": 1}}, "needs --residence-time"),
        ({"feed": {"a": 1}, "residence_time": 1}, "did you mean 'A'"),
        ({"fixed": ["c"]}, "did you mean 'C'"),
        ({"concentrations": {"A": -1}}, "negative concentration"),
        ({"standard_state": "gas"}, "use 1atm"),
        ({"viscosity": 1, "diffusion_limit": 1e9}, "not both"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    assert cause in errors(folder(tmp_path), **options)
