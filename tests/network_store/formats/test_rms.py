from pathlib import Path

import cantera
import numpy as np
import pytest
from pytest import approx

from network_store.model.rates import rate_constants
from tests.network_store.tables import errors, quietly, warned

SAMPLE = Path(__file__).parents[1] / "samples" / "mechanism.rms"
LOW = [4.2, -4e-3, 1e-5, -9e-9, 3e-12, 9800.0, 2.3]
HIGH = [3.3, 1e-3, -4e-7, 7e-11, -4e-15, 9900.0, 6.4]
DIMER = [2e4, -150.0, 7.0, 2e-3, 1e-7, 1e-11, 1e-15, 17000.0, -5.0]
BOMB = "a0: &a0 [1, 2]" + "".join(f"\na{n + 1}: &a{n + 1} [*a{n}, *a{n}]" for n in range(40))


@pytest.mark.parametrize("t", [400.0, 900.0])
def test_rate_constants_follow_from_the_thermodynamics_at_one_bar(t):
    monomer = cantera.NasaPoly2(200, 3000, 1e5, [500, *HIGH, *LOW])
    dimer = cantera.Nasa9PolyMultiTempRegion(200, 3000, 1e5, [1, 200, 3000, *DIMER])
    gibbs = [
        (thermo.h(t) - t * thermo.s(t)) / (cantera.gas_constant * t) for thermo in (monomer, dimer)
    ]
    equilibrium = np.exp(2 * gibbs[0] - gibbs[1]) * cantera.gas_constant * t / 1e5  # L/mol
    kf = 2e6 * t**0.5 * np.exp(-12000 / (8.314462618 * t))
    network = quietly(SAMPLE, temperature=t)
    assert network.species["NO"].smiles == "[N]=O"
    assert rate_constants(network, network.reactions["R1"], t) == approx((kf, kf / equilibrium))
    assert rate_constants(network, network.reactions["R2"], t) == approx((3 + 0.01 * t, 0))


def test_temperature_warnings():
    assert "evaluated at 298.15 K" in warned(SAMPLE)[1]
    assert "outside the range" in warned(SAMPLE, temperature=4000.0)[1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("MultiArrhenius", "Troe", "reaction 2: its rate depends on third bodies"),
        ("MultiArrhenius", "Marcus", "reaction 2: the rate type Marcus"),
        ("12000.0", '12u"kJ/mol"', "not a plain number"),
        ("[dimer]", "[dimr]", "did you mean 'dimer'"),
        ("Units: {}", BOMB, "aliases stand for more than the limit"),
        ("Units: {}", "a: " + "[" * 210 + "\n" + "]" * 210, "nested deeper"),
        ("Units: {}", "phases: []", "Cantera"),
        ("n: 0.5", "n: 500", "overflows"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, old, new, cause):
    (tmp_path / "bad.yml").write_text(SAMPLE.read_text().replace(old, new))
    assert cause in errors(tmp_path / "bad.yml")
