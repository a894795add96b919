"""What a scenario can say about the quantum chemistry. docs/quantum.md explains the keys."""

from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from network_store.settings import Positive, Settings

MOST_ATOMS = 40

Method = Literal["GFN2", "GFN1", "IPEA1"]
Solvent = Literal[
    "acetone", "acetonitrile", "aniline", "benzaldehyde", "benzene", "chloroform", "cs2",
    "dichloromethane", "dioxane", "dmf", "dmso", "ethanol", "ether", "ethylacetate", "furane",
    "hexadecane", "hexane", "methanol", "nitromethane", "octanol", "phenol", "thf", "toluene",
    "water",
]  # fmt: skip
_OTHER_SMD_NAMES = {
    "cs2": "carbon disulfide",
    "dioxane": "1,4-dioxane",
    "dmf": "N,N-dimethylformamide",
    "dmso": "dimethylsulfoxide",
    "ether": "diethylether",
    "ethylacetate": "ethylethanoate",
    "hexadecane": "n-hexadecane",
    "hexane": "n-hexane",
    "octanol": "1-octanol",
    "thf": "tetrahydrofuran",
    # SMD has no parameters for these two, so the solvents most like them stand in.
    "furane": "thiophene",
    "phenol": "m-cresol",
}
SMD_NAMES = {name: _OTHER_SMD_NAMES.get(name, name) for name in get_args(Solvent)}


class Dft(Settings):
    functional: str = "m06-2x"
    basis: str = "6-31+g**"
    sigma: Positive | None = None  # kJ/mol, of a barrier after refinement; None: as calibrated

    def __str__(self) -> str:
        return f"{self.functional}/{self.basis}"


class Theory(Settings):
    """What refining a structure needs."""

    solvent: Solvent | None = None
    dft: Dft = Dft()
    diffusion_limit: Positive | None = None  # L/(mol s); None: as suits a liquid, or a gas


class Chemistry(Theory):
    reactants: dict[str, Annotated[float, Field(ge=0)]] = Field(min_length=1)  # SMILES or file
    max_atoms: int = Field(default=16, ge=2, le=MOST_ATOMS)
    max_carbons: Annotated[int, Field(ge=0)] | None = None
    max_barrier: Positive = 250.0  # kJ/mol
    seeds: int = Field(default=3, ge=1, le=100)
    sigma: Positive | None = None  # kJ/mol, of a barrier, on top of the methods' disagreement
    # IPEA1 is left out: it has the hydration of acetaldehyde 130 kJ/mol below the other two.
    methods: list[Method] = Field(default=["GFN2", "GFN1"], min_length=1, max_length=3)
    draws: int = Field(default=12, ge=1, le=300)  # members for each method

    @field_validator("methods")
    @classmethod
    def _each_once(cls, methods: list[Method]) -> list[Method]:
        if len(set(methods)) < len(methods):
            raise ValueError("each method should be listed once")
        return methods

    def too_large(self, symbols: tuple[str, ...]) -> str:
        """The limit that these atoms exceed; empty if none."""
        if len(symbols) > self.max_atoms:
            return f"max_atoms = {self.max_atoms}"
        if self.max_carbons is not None and symbols.count("C") > self.max_carbons:
            return f"max_carbons = {self.max_carbons}"
        return ""
