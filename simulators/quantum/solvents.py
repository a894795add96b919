"""The solvents, and what each program calls them."""

from typing import Literal, NamedTuple

Solvent = Literal[
    "acetone", "acetonitrile", "aniline", "benzaldehyde", "benzene", "chloroform", "cs2",
    "dichloromethane", "dioxane", "dmf", "dmso", "ethanol", "ether", "ethylacetate", "furane",
    "hexadecane", "hexane", "methanol", "nitromethane", "octanol", "phenol", "thf", "toluene",
    "water",
]  # fmt: skip


class Continuum(NamedTuple):
    """A solvent's dielectric constant and its names in SMD, from the Minnesota solvent database."""

    dielectric: float
    pyscf: str
    orca: str
    gaussian: str
    nwchem: str


def _named(dielectric: float, smd: str, **others: str) -> Continuum:
    return Continuum(dielectric, **dict.fromkeys(Continuum._fields[1:], smd) | others)


PROTIC = {
    "water": ("O", 55.3),
    "methanol": ("CO", 24.6),
    "ethanol": ("CCO", 17.0),
    "octanol": ("CCCCCCCCO", 6.3),
    "phenol": ("Oc1ccccc1", 11.4),
}
"""The SMILES of each protic solvent, and its concentration in mol/L near room temperature."""

CONTINUA = {
    "acetone": _named(20.49, "acetone"),
    "acetonitrile": _named(35.69, "acetonitrile", nwchem="acetntrl"),
    "aniline": _named(6.89, "aniline"),
    "benzaldehyde": _named(18.22, "benzaldehyde", nwchem="benzaldh"),
    "benzene": _named(2.27, "benzene"),
    "chloroform": _named(4.71, "chloroform", nwchem="chcl3"),
    "cs2": _named(2.61, "carbon disulfide", gaussian="CarbonDiSulfide", nwchem="cs2"),
    "dichloromethane": _named(8.93, "dichloromethane", nwchem="dcm"),
    "dioxane": _named(2.21, "1,4-dioxane", nwchem="dioxane"),
    "dmf": _named(37.22, "N,N-dimethylformamide", nwchem="dmf"),
    "dmso": _named(46.83, "dimethylsulfoxide", nwchem="dmso"),
    "ethanol": _named(24.85, "ethanol"),
    "ether": _named(4.24, "diethylether", orca="diethyl ether", nwchem="ether"),
    "ethylacetate": _named(5.99, "ethylethanoate", orca="ethyl ethanoate", nwchem="etoac"),
    "hexadecane": _named(2.04, "n-hexadecane", nwchem="hexadecn"),
    "hexane": _named(1.88, "n-hexane", nwchem="hexane"),
    "methanol": _named(32.61, "methanol"),
    "nitromethane": _named(36.56, "nitromethane", nwchem="ch3no2"),
    "octanol": _named(9.86, "1-octanol", gaussian="n-Octanol", nwchem="octanol"),
    "thf": _named(7.43, "tetrahydrofuran", nwchem="thf"),
    "toluene": _named(2.37, "toluene"),
    "water": _named(78.36, "water"),
    # SMD has no parameters for these two, so the solvents most like them stand in.
    "furane": _named(2.73, "thiophene", nwchem="thiophen"),
    "phenol": _named(12.44, "m-cresol"),
}
