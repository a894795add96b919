"""The analysis at the end of an exploration, with the refinement that it asks for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from agent.exploration.assessment import reassess
from agent.exploration.ranking import Ranker
from agent.exploration.state import State
from agent.output.summary.analysis import describe_analysis, networks_of
from agent.output.summary.verification import describe_verification, unverified_warning
from agent.scenario.settings import Scenario
from agent.scheduling.refinement import Compute, Refiner
from network_store import Network
from network_store.journal.serialisation import JsonDict
from simulators.analysis.evaluation import evaluate
from simulators.analysis.refinement import RefinementPlanner
from simulators.analysis.results.analysis import ConcentrationBands
from simulators.analysis.workflow import Analyst

_NOT_CONVERGED = "the exploration has not converged, so the products may yet change"
_CUT_SHORT = "the budget ended the refinement before the spread was small enough"
_STAND_IN = (
    "refinement set energies to their ensemble mean, as a stand-in for better calculations: "
    "it shows what those could gain. Quote the intervals before it"
)


class Results(NamedTuple):
    fields: JsonDict  # of summary.json
    warnings: list[str]  # that follow the run's own
    networks: dict[str, Network]
    bands: ConcentrationBands | None


class Reopened(NamedTuple):
    """The refined energies show that there is more to explore."""

    assessment: JsonDict


@dataclass
class Conclusion:
    scenario: Scenario
    rank: Ranker
    compute: Compute
    announce: Callable[[str], None]

    def reach(self, state: State, converged: bool) -> Results | Reopened:
        settings, explorer = self.scenario.analysis, self.rank.explorer
        refiner = Refiner(state, self.scenario.budget.refinements, self.compute, self.rank)
        # A real method's errors cancel within a step, so there a step is refined as a whole.
        by = settings.refine_by or ("structure" if explorer.only_averages else "reaction")
        refine = refiner if settings.refine and explorer.refinement else None
        if refine:
            refine.verify()
        if whole := explorer.full_network():  # the journal holds members, not their distribution
            refiner.first.distribution = whole.distribution
        analyst = Analyst(self.rank.options, self.rank.run_jobs, self.announce)
        analysis = analyst.analyse(refiner.first, refiner.network if refiner.replaced else None)
        if refine:
            planner = RefinementPlanner(analyst, analysis, by)
            planner.begin_level(refiner.finished)
            while selection := planner.select():
                planner.adopt(*refine(refiner.network, *selection))
            analysis = planner.analysis
        if not refiner.replaced:  # every refinement failed, or none was asked for
            analysis = replace(analysis, after=None)
        recheck = analysis.after if converged else None
        if recheck and (assessment := reassess(state, recheck.network, self.rank)):
            return Reopened(assessment)
        results = evaluate(
            analysis,
            self.rank.run_jobs,
            with_bands=settings.report,
            truly_refined=not explorer.only_averages,
        )
        fields: JsonDict = {**describe_analysis(results, settings)}
        if fields["refinement"]:
            fields["refinement"] |= self._describe(refiner)
        fields["verification"] = self._verification(refiner)
        fields["warnings"] += unverified_warning(fields["verification"])
        caveats = {
            _NOT_CONVERGED: not converged,
            _CUT_SHORT: refiner.cut_short,
            _STAND_IN: analysis.after and explorer.only_averages,
        }
        warnings = [*(text for text, due in caveats.items() if due), *explorer.warnings]
        refined = analysis.after.network if analysis.after else analysis.network
        networks = networks_of(results) | {"refined": refined}
        return Results(fields, warnings, networks, results.bands)

    def _describe(self, refiner: Refiner) -> JsonDict:
        explorer, replaced = self.rank.explorer, refiner.replaced
        final = {"final_method": explorer.final_refinement, "final": [*map(str, refiner.finished)]}
        return {
            "reactions": [name for kind, name in replaced if kind != "species"],
            "method": explorer.refinement or "as before it was resumed",
            "structures": [*map(str, replaced)],
        } | (final if explorer.final_refinement else {})

    def _verification(self, refiner: Refiner) -> JsonDict | None:
        """None where the energies are not a driver's, and no better ones are to be had."""
        explorer = self.rank.explorer
        if not (explorer.verifies or explorer.costly_trials):
            return None
        causes = {
            "off": not self.scenario.analysis.refine,
            "unavailable": not explorer.verifies,
            "budget": refiner.cut_short,
            "failed": True,
        }
        return describe_verification(refiner.unverified(), next(c for c in causes if causes[c]))
