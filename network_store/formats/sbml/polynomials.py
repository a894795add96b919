"""Sums of products of concentrations: the form in which a rate law shows its orders."""

import math
from dataclasses import dataclass

from network_store.errors import InputError

Monomial = tuple[tuple[str, float], ...]
"""(species, exponent) pairs in order, without zero exponents."""

_MAX_TERMS = 64
_CANCELLED = 4e-16  # what rounding leaves of x - x, relative to x


@dataclass(frozen=True)
class Polynomial:
    terms: dict[Monomial, float]

    @classmethod
    def number(cls, value: float) -> "Polynomial":
        return cls({(): float(value)} if value else {})

    @property
    def species(self) -> list[str]:
        return sorted({name for monomial in self.terms for name, _ in monomial})

    def constant(self, use: str) -> float:
        """`use` says in words what is done with a value that must not vary."""
        if species := self.species:
            raise InputError(f"{use} a species ({', '.join(species)}), which is not mass action")
        return self.terms.get((), 0.0)

    def __add__(self, other: "Polynomial") -> "Polynomial":
        terms = dict(self.terms)
        for monomial, coefficient in other.terms.items():
            terms[monomial] = total = terms.get(monomial, 0.0) + coefficient
            if math.isfinite(total) and abs(total) <= _CANCELLED * abs(coefficient):
                del terms[monomial]
        if len(terms) > _MAX_TERMS:
            raise InputError(f"has more than {_MAX_TERMS} terms, which is not mass action")
        return Polynomial(terms)

    def __neg__(self) -> "Polynomial":
        return Polynomial({monomial: -value for monomial, value in self.terms.items()})

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        product = Polynomial({})
        for own, factor in self.terms.items():
            terms = {_times(own, monomial): factor * c for monomial, c in other.terms.items()}
            product += Polynomial(terms)
        return product

    def __pow__(self, exponent: float) -> "Polynomial":
        if not self.species or not exponent:
            return Polynomial.number(math.pow(self.terms.get((), 0.0), exponent))
        if len(self.terms) == 1:
            [(monomial, coefficient)] = self.terms.items()
            raised = tuple((name, power * exponent) for name, power in monomial)
            return Polynomial({raised: math.pow(coefficient, exponent)})
        names = ", ".join(self.species)
        if exponent < 0:
            raise InputError(
                f"divides by a sum that holds a species ({names}), as Michaelis-Menten and Hill "
                "laws do, which is not mass action"
            )
        if not exponent.is_integer() or exponent > _MAX_TERMS:
            raise InputError(f"raises a sum with {names} to {exponent:g}, which is not mass action")
        return math.prod([self] * (int(exponent) - 1), start=self)


def _times(one: Monomial, other: Monomial) -> Monomial:
    powers = dict(one)
    for name, power in other:
        powers[name] = powers.get(name, 0.0) + power
    return tuple(sorted((name, power) for name, power in powers.items() if power))
