"""A driver whose first energies mislead. Its options hold the whole network.

`species` maps a name to c0, its first energy and its true one. `steps` lists an equation, its
first energy and its true one; "flat" stands for no barrier. `lower` has, by trial, the conformers
that it finds. Each of `levels` is what that level adds to the barriers of the level below.
"""

import time


def energy_of(value, sigma):
    flat = {"barrierless": True, "energy": 0.0, "sigma": 1e-6}
    return flat if value == "flat" else {"energy": value, "sigma": sigma}


def sides_of(equation):
    return [sorted(side.split(" + ")) for side in equation.split(" = ")]


class Misled:
    def describe(self, request):
        options = request["options"]
        reactants = [name for name, (c0, *_) in options["species"].items() if c0]
        levels = [f"method {n + 1}" for n in range(len(options.get("levels", ())))]
        return {
            "levels": levels,
            "version": "1",
            "members": ["nominal", *map(str, range(options.get("samples", 20)))],
            "species": [
                self._species(name, options) | {"c0": options["species"][name][0]}
                for name in reactants
            ],
            "refinement": options.get("refinement", "" if levels else "the truth") or None,
            "final_refinement": "the whole truth" if "finally" in options else None,
        }

    def run(self, request):
        options, names = request["options"], sorted(request["trial"]["species"])
        time.sleep(options.get("slow", {}).get(" + ".join(names), 0))
        steps = [(sides_of(text), first) for text, first, _ in options["steps"]]
        steps = [step for step in steps if names in step[0]]
        used = {name for sides, _ in steps for side in sides for name in side}
        species = [self._species(name, options) for name in sorted(used)]
        lower = options.get("lower", {}).get(" + ".join(names), {})
        return {
            "species": [
                each | {"energy": lower.get(each["name"], each["energy"])} for each in species
            ],
            "reactions": [
                {"reactants": left, "products": right}
                | energy_of(first, options.get("sigma", 0.01))
                for (left, right), first in steps
            ],
            "lost": options.get("lost", []) if steps else [],
        }

    def refine(self, request):
        options = request["options"]
        time.sleep(options.get("slow", {}).get("refine", 0))
        if "target" in request:
            _, first, true = options["species"][request["target"]["name"]]
            return energy_of(true + request["target"]["energy"][0] - first, 1e-6)
        sides = [sorted(request["reaction"][key]) for key in ("reactants", "products")]
        (true,) = (true for text, _, true in options["steps"] if sides_of(text) == sides)
        level = request.get("level", 1)
        if level > 2:
            true = request["previous"]["energy"][0]
        if "levels" in options:
            true += options["levels"][level - 1]
        if options.get("fails") == level:
            raise RuntimeError("no convergence")
        true = true + options["finally"] if request.get("final") else true
        return energy_of(true, options.get("left", 1e-6)) | {"warnings": options.get("says", [])}

    def _species(self, name, options):
        mass = options.get("masses", {}).get(name, 1.0)
        return {"name": name, "mass": mass} | energy_of(options["species"][name][1], 1e-6)
