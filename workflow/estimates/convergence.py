"""Whether the draws can be trusted."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from pymc_sbm.diagnostics.convergence import as_table, convergence, disagreement, divergences
from pymc_sbm.estimates.draws import Drawn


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
            disagreement(self.diagnostics),
            divergences(self.idata, self.family.divergence_remedy),
        )
        return " ".join(filter(None, found)) or None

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
