"""Whether the draws can be trusted."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from pymc_sbm.diagnostics.convergence import (
    as_table,
    convergence,
    disagreement,
    divergences,
    may_yet_agree,
)
from pymc_sbm.estimates.draws import Drawn

_FULL_RUN = 300  # iterations; no chain has fewer by default


class Convergence(Drawn):
    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """The figures behind `converged`, for quantities that ignore how communities are numbered.

        R-hat compares the chains, and is near 1 if they agree. ESS, the effective sample size, is
        the number of independent draws that they are worth. An edge partition model is judged on
        its memberships and link probabilities.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity, with its ``mean``, ``sd``, ``r_hat`` and ``ess``, and the
            ``r_hat_limit`` that it should not pass.
        """
        if self._agreement:
            return as_table(self._agreement.rows)
        described, labels = self.description, self.labels.to_numpy()
        return convergence(
            self.idata, labels, self._counts, described.checked, described.label_name
        )

    @property
    def problem(self) -> str | None:
        """Why the draws should not be trusted yet, and what to do.

        Returns
        -------
        str or None
            None if all is well.
        """
        found = (
            disagreement(self.diagnostics, self._is_lasting),
            divergences(self.idata, self.family.divergence_remedy),
        )
        return " ".join(filter(None, found)) or None

    @property
    def _are_apart(self) -> bool:
        return bool((self.diagnostics["r_hat"] > self.diagnostics["r_hat_limit"]).any())

    @property
    def _is_lasting(self) -> bool:
        """Whether the chains disagree in a way that a longer run would not mend."""
        run, table = self.settings, self.diagnostics
        iterations = run.get("tune", 0) + run.get("draws", 0) * run.get("thin", 1)
        had_its_chance = run.get("init") == "auto" and iterations >= _FULL_RUN
        hopeful = may_yet_agree(table["r_hat"].max(), self.network.n_nodes)
        return bool(self._are_apart and had_its_chance and not (hopeful or run.get("partial")))

    @property
    def truncation(self) -> str | None:
        """A warning if an edge partition model has nearly used up `k_max`.

        Returns
        -------
        str or None
            None if there is room to spare, and for other models.
        """
        k_max, counts = self.description.k_max, self.n_communities
        if not k_max or counts[counts.index >= 0.9 * k_max].sum() < 0.05:
            return None
        return (
            f"The truncation level is nearly used up: as many as {counts.index.max()} of k_max = "
            f"{k_max} components are active. Raise k_max (--k)."
        )

    @property
    def converged(self) -> bool:
        """Whether the chains agree, ran long enough and sampled without trouble.

        Returns
        -------
        bool
            If it is False, `problem` says why.
        """
        return self.problem is None
