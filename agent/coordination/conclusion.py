"""The analysis at the end of an exploration, with the refinement that it asks for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from agent.coordination.refinement import Compute, Refiner
from agent.exploration.assessment import reassess
from agent.exploration.state import State
from agent.explorers.interface import Explorer
from agent.results.summary import describe_analysis, networks_of
from agent.scenario.settings import Scenario
from network_store import Network
from network_store.records import Record
from simulators.analysis.batches import RunJobs
from simulators.analysis.study import Study
from simulators.analysis.workflow import Analyst

_NOT_CONVERGED = "the exploration has not converged, so the products may yet change"
_CUT_SHORT = "the budget ended the refinement before the spread was small enough"
_STAND_IN = (
    "refinement set energies to their ensemble mean, as a stand-in for better calculations: "
    "it shows what those could gain. Quote the intervals before it"
)


class Results(NamedTuple):
    fields: Record  # of summary.json
    warnings: list[str]  # that follow the run's own
    networks: dict[str, Network]


class Reopened(NamedTuple):
    """The refined energies show that there is more to explore."""

    assessment: Record


@dataclass
class Conclusion:
    scenario: Scenario
    study: Study
    explorer: Explorer
    run_jobs: RunJobs
    compute: Compute
    announce: Callable[[str], None]

    def reach(self, state: State, converged: bool) -> Results | Reopened:
        settings, explorer = self.scenario.analysis, self.explorer
        refiner = Refiner(state, self.scenario.budget.refinements, self.compute, explorer)
        # A real method's errors cancel within a step, so there a step is refined as a whole.
        by = settings.refine_by or ("structure" if explorer.only_averages else "reaction")
        refine = refiner if settings.refine and explorer.refinement else None
        analyst = Analyst(self.study, self.run_jobs, self.announce)
        if whole := explorer.full_network():  # the journal holds members, not their distribution
            refiner.first.distribution = whole.distribution
        analysis = analyst.analyse(refiner.first, refine, by, refiner.resumed())
        if not refiner.replaced:  # every refinement failed, or none was asked for
            analysis = replace(analysis, after=None)
        if analysis.after and converged:
            refined, rules = analysis.after.network, self.scenario.exploration
            if assessment := reassess(state, refined, rules, self.study, self.run_jobs):
                return Reopened(assessment)
        fields = describe_analysis(
            analysis, self.scenario, self.run_jobs, not explorer.only_averages
        )
        if fields["refinement"]:
            fields["refinement"] |= {
                "method": explorer.refinement or "as before it was resumed",
                "structures": [str(structure) for structure in refiner.replaced],
            }
        caveats = {
            _NOT_CONVERGED: not converged,
            _CUT_SHORT: refiner.cut_short,
            _STAND_IN: analysis.after and explorer.only_averages,
        }
        warnings = [*(text for text, due in caveats.items() if due), *explorer.warnings]
        refined = analysis.after.network if analysis.after else analysis.network
        networks = networks_of(analysis) | {"refined": refined}
        return Results(fields, warnings, networks)
