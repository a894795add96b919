"""AutoNetGen's parameters. The defaults are those of the paper's study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from network_store.formats.common.limits import MAX_CELLS
from network_store.settings import Positive, Settings

MAX_REACTIONS = 50_000


class Blueprint(Settings):
    """Energies are in kJ/mol."""

    reactions: Annotated[int, Field(ge=1, le=MAX_REACTIONS)] | Literal["unlimited"] = 100  # L_max
    members: int = Field(default=25, ge=1, le=10_000)  # B + 1
    masses: list[Annotated[int, Field(ge=1, le=10**6)]] = Field(default=[1, 2], min_length=1)
    concentrations: list[Positive] = Field(default=[1.0, 0.5], min_length=1)  # mol/L
    reaction_energy_mean: float = -25.0
    reaction_energy_sd: float = Field(default=50.0, ge=0)
    min_barrier: float = Field(default=0.0, ge=0)  # above the higher side
    max_barrier: float = 100.0
    sigma: float = Field(default=2.09, ge=0)
    unimolecular_channels: float = Field(
        default=5.0, ge=0, le=1000
    )  # mean of the exponential distribution
    bimolecular_channels: float = Field(default=2.0, ge=0, le=1000)
    new_species_probability: float = Field(default=0.1, ge=0, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.masses) != len(self.concentrations):
            raise ValueError("masses and concentrations need one entry for each reactant")
        if self.min_barrier > self.max_barrier:
            raise ValueError("min_barrier is above max_barrier")
        if self.reactions != "unlimited" and self.reactions * self.members > MAX_CELLS:
            raise ValueError(
                f"{self.reactions} reactions with {self.members} members take more than the limit "
                f"of {MAX_CELLS} values"
            )
        return self

    @property
    def member_names(self) -> list[str]:
        return ["nominal", *map(str, range(1, self.members))]
