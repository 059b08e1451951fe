"""Three learners that predict, each calibrated on the folds that it did not see, and a fourth
that is made in the same way without the test's links, and is scored on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from pymc_sbm.diagnostics.links.folds import TEST, Examples, is_blind, joined
from pymc_sbm.diagnostics.links.learner import Learner, Regression, linear_scores

LEARNERS = 3
_TOP = 100
_SHUFFLES = 3


def training_sets(folds: list[Examples]) -> list[Examples]:
    """The last is for the learner that is scored."""
    chosen = [[at for at in range(len(folds)) if at % LEARNERS != own] for own in range(LEARNERS)]
    chosen.append([at for at in range(len(folds)) if is_blind(at, len(folds))])
    return [joined([folds[at] for at in own]) for own in chosen]


def _auc(examples: Examples, scores: np.ndarray) -> float:
    from sklearn.metrics import roc_auc_score

    return float(roc_auc_score(examples.linked, scores, sample_weight=examples.stands_for))


def _precision_at_the_top(fold: Examples, scores: np.ndarray) -> float:
    order = np.argsort(-scores, kind="stable")
    listed = np.diff(np.minimum(np.cumsum(fold.stands_for[order]), _TOP), prepend=0)
    return float(listed @ fold.linked[order] / listed.sum())


def _calibration(examples: Examples, scores: np.ndarray) -> np.ndarray:
    """The slope and the intercept of Platt's scaling, for a log likelihood ratio. A weak prior
    holds them near 1 and 0, and the slope stays positive, so that the order of pairs is kept."""
    _, _, linked, stands_for = examples
    weights = stands_for / stands_for[linked].mean()
    prior = np.log(weights[linked].sum() / weights[~linked].sum())

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        odds, pull = line[0] * scores + line[1] + prior, line - [1, 0]
        misses = weights * (expit(odds) - linked)
        value = weights @ (np.logaddexp(0, odds) - linked * odds) + pull @ pull / 2
        return value, np.array([misses @ scores, misses.sum()]) + pull

    return minimize(loss, [1.0, 0.0], jac=True, bounds=[(0.05, None), (None, None)]).x


def _columns_by_term(names: list[tuple[str, str]]) -> dict[str, np.ndarray]:
    terms = np.array([term for term, _ in names])
    return {str(term): terms == term for term in dict.fromkeys(terms)}


class Stack(NamedTuple):
    names: list[tuple[str, str]]  # of its columns: the term, and the score
    learners: list[Learner]
    line: np.ndarray  # see `_calibration`
    typical: np.ndarray  # each column's median among unlinked pairs

    def log_ratio(self, table: np.ndarray) -> np.ndarray:
        mean = np.mean([learner.log_ratio(table) for learner in self.learners], axis=0)
        return self.line[0] * mean + self.line[1]

    def terms(self) -> dict[str, np.ndarray]:
        return _columns_by_term(self.names)

    def contributions(self, table: np.ndarray) -> dict[str, np.ndarray]:
        """What each pair's log ratio would lose if one term's scores were typical."""
        whole = self.log_ratio(table)
        return {
            term: whole - self.log_ratio(np.where(own, self.typical, table))
            for term, own in self.terms().items()
        }


def assembled(folds: list[Examples], learners: list[Learner]) -> Stack:
    by_fold = [learners[at % LEARNERS].log_ratio(fold.table) for at, fold in enumerate(folds)]
    names, table, linked, stands_for = examples = joined(folds)
    chances = stands_for * ~linked / stands_for[~linked].sum()
    typical = np.median(table[np.random.default_rng(0).choice(len(table), 2_001, p=chances)], 0)
    return Stack(names, learners, _calibration(examples, np.concatenate(by_fold)), typical)


def score_of(learner: Learner, folds: list[Examples]) -> dict[str, float]:
    from sklearn.metrics import average_precision_score

    _, table, linked, stands_for = test = folds[TEST]
    scores = learner.log_ratio(table)
    order = np.argsort(scores[~linked])
    below = np.append(0, np.cumsum(stands_for[~linked][order])) / stands_for[~linked].sum()
    ranks = below[np.searchsorted(scores[~linked][order], scores[linked])]
    precision = average_precision_score(linked, scores, sample_weight=stands_for)
    return {
        "auc_roc": _auc(test, scores),
        "auc_se": float(ranks.std(ddof=1) / np.sqrt(len(ranks))),
        "average_precision": float(precision),
        "precision_at_100": _precision_at_the_top(test, scores),
        "hidden_links": int(linked.sum()),
    }


def aucs_alone(training: Examples, test: Examples) -> dict[str, float]:
    """Of a regression on each term's columns. The stack's own slope for a term says nothing of it
    alone: beside terms that are nearly the same, it can have either sign."""
    found = {}
    for term, columns in _columns_by_term(training.names).items():
        units, slopes, _ = Regression.trained(training._replace(table=training.table[:, columns]))
        found[term] = _auc(test, linear_scores(test.table[:, columns], units, slopes))
    return found


def weighed_terms(
    stack: Stack, learner: Learner, alone: dict[str, float], folds: list[Examples], seed: int
) -> pd.DataFrame:
    """By permutation importance, on the test."""
    rng, rows, test = np.random.default_rng([seed, 3]), {}, folds[TEST]
    table, chances = test.table, test.stands_for / test.stands_for.sum()
    strangers = table[rng.choice(len(table), (_SHUFFLES, len(table)), p=chances)]
    whole = _auc(test, learner.log_ratio(table))
    for term, columns in stack.terms().items():
        without = [
            _auc(test, learner.log_ratio(np.where(columns, own, table))) for own in strangers
        ]
        rows[term] = {"auc_lost": whole - np.mean(without), "auc_alone": alone[term]}
    found = pd.DataFrame.from_dict(rows, orient="index").rename_axis("term")
    return found.sort_values("auc_lost", ascending=False, kind="stable")
