"""A driver that lists its reactions with an estimate of each barrier, one page after another.

Each of options["channels"] is [product, estimate, true barrier or None], for a reaction of A. A
fourth entry is the product of a follow-up, whose barrier is 3 kJ/mol higher.
"""

PAGE = 8


class Estimating:
    def describe(self, request):
        return {"version": "1", "lists_trials": True, "species": [species("A", 0) | {"c0": 1}]}

    def trials(self, request):
        is_first = not request["old"]
        return {"trials": [{"key": "page 0", "species": ["A"], "detail": {"page": 0}}] * is_first}

    def run(self, request):
        detail, channels = request["trial"]["detail"], request["options"]["channels"]
        if "page" in detail:
            start = PAGE * detail["page"]
            listed = [trial(c[0], {"channel": c}, c[1]) for c in channels[start : start + PAGE]]
            further = {"page": detail["page"] + 1}
            later = channels[start + PAGE :][:1]
            return {
                "trials": listed + [trial(f"page {further['page']}", further, c[1]) for c in later]
            }
        product, _, barrier, *isomer = detail["channel"]
        if barrier is None:
            return {}
        follow_ups = [trial(name, {"channel": [name, 0, barrier + 3]}, 0) for name in isomer]
        return {
            "species": [species(product, -100)],
            "reactions": [{"reactants": ["A"], "products": [product], "energy": barrier}],
            "trials": [each | {"relative_to": 0} for each in follow_ups],
        }


def species(name, energy):
    return {"name": name, "mass": 10.0, "energy": energy}


def trial(key, detail, barrier):
    estimate = {"barrier": barrier, "sigma": 10.0, "sluggish": True, "products": key}
    return {"key": key, "species": ["A"], "detail": detail} | estimate
