"""The predictive checks of a report, and one sentence on them for its opening."""

from typing import NamedTuple

from pymc_sbm.diagnostics.laws.layers import layer_names
from pymc_sbm.diagnostics.prediction.checks import PredictiveCheck
from pymc_sbm.networks.errors import InputError
from pymc_sbm.output.reported import Reported

_CHECKED_EDGES = 200_000


class Checks(NamedTuple):
    """Without a `result`, the `sentence` says why there is none."""

    sentence: str
    result: PredictiveCheck | None = None
    scope: str = ""  # what the checks leave out
    passed: bool = True
    serious: bool = False


def run_checks(fit: Reported) -> Checks:
    """Simulate networks from the fit, unless that cannot be done or would take long."""
    skipped = "The model was not checked against simulated networks"
    if fit.network.n_edges > _CHECKED_EDGES:
        return Checks(f"{skipped}, because that is slow for so many links. Run fit.check().")
    try:
        result = fit.check(seed=0)
    except InputError as error:  # there is no model, or the networks would not fit in memory
        return Checks(f"{skipped}. {error}")
    is_ignored = fit.network.weights is not None and "weight_tail" not in result.verdicts
    scope = "The model does not describe the weights, so they are not checked. " * is_ignored
    if len(layer_names(fit.model)) > 1:
        scope += "They cover the first network; for the others, run fit.check(layer=...)."
    failed = [verdict for verdict in result.verdicts.values() if not verdict.passes]
    serious = [verdict for verdict in failed if verdict.matters]
    if not failed:
        return Checks("Networks simulated from the model pass every check.", result, scope)
    sentence = (
        f"Networks simulated from the model differ from the real one in {len(failed)} of "
        f"{len(result.verdicts)} checks: {', '.join(verdict.title for verdict in failed)}. "
    )
    sentence += (
        f"This matters. {serious[0].text}"
        if serious
        else "Such differences rarely change the communities; see “Does the model fit?” below."
    )
    return Checks(sentence, result, scope, False, bool(serious))
