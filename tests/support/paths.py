"""Every path that a sampler chooses by size, density or option, with its test in `make test`.

`make faults` plants each fault in a copy of the package, and checks that the test then fails.
Names given as arguments choose some of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Way(NamedTuple):
    name: str
    test: str  # under tests/samplers
    file: str
    right: str
    wrong: str


LARGE = "blocks/test_large_networks.py::"
FREE = LARGE + "test_the_free_labels_have_their_posterior"
SMALL, LATENT = "blocks/test_enumeration.py::", "blocks/test_latent_counts.py::"
MANY = "overlapping/test_many_components.py::"
JOINT = MANY + "test_steps_keep_the_joint_distribution"
EPM, TIME = "overlapping/test_edge_partition.py::", "dynamic/test_large_timelines.py::"
PATH = TIME + "test_a_path_and_the_density_are_those_of_the_graph"
LOGIT, COEFFICIENTS = "logit/test_large_logit.py::", "logit/test_coefficients.py::"
BLOCKS, NETWORKS = "samplers/blocks/kernels/", "models/distributions/networks/"
LANES, OVERLAP = "samplers/kernels/lanes.py", "samplers/overlapping/kernels/"
PAIRS = "blocks/test_pair_covariates.py::test_the_effects_and_the_propensities_are_learned_exactly"
SWEEP = "samplers/logit/kernels/label_sweep.py"
PATHS, SUMS = "samplers/dynamic/kernels/paths.py", "samplers/dynamic/kernels/sums.py"
OWN, TABLE = "blocks/test_own_likelihood.py::", BLOCKS + "pair_table.py"
WAYS = [
    # block models
    Way(
        "the exponential of the vector sweep",
        "test_lanes.py::test_the_exponential",
        LANES,
        "range(10, -1, -1)",
        "range(4, -1, -1)",
    ),
    Way(
        "the sweep given drawn parameters",
        LARGE + "test_doubtful_nodes_among_two_large_communities",
        LANES,
        "series = builder.fmul(series, rest, flags=_FLAGS)",
        "series = builder.fmul(series, _constant(0.0))",
    ),
    Way(
        "more communities than one lane",
        "test_lanes.py::test_options_are_drawn_by_their_weights",
        LANES,
        "threshold - sums[start], start",
        "threshold - 0.9 * sums[start], start",
    ),
    Way(
        "eight or more drawn covariates",
        FREE + "[covariates-None]",
        LANES,
        "(pointer(out, start), scale, pointer(factors",
        "(pointer(out, start), 0.7 * scale, pointer(factors",
    ),
    Way(
        "direction and shared blocks in that sweep",
        FREE + "[directed-None]",
        BLOCKS + "conditional.py",
        "if m == count else (way, beta)",
        "if m == count else (way, beta * (1 - way / 4))",
    ),
    Way(
        "weights in that sweep",
        FREE + "[signed-None]",
        BLOCKS + "conditional.py",
        "counts[at + 2] += target.edge_weights[e]",
        "counts[at + 2] += 0.5 * target.edge_weights[e]",
    ),
    Way(
        "collapsed terms in that sweep",
        FREE + "[degree_corrected-None]",
        BLOCKS + "conditional.py",
        "add_row(weights, 1.0, gains, width)",
        "add_row(weights, 0.0, gains, width)",
    ),
    Way(
        "a table of nodes by labels",
        FREE + "[outcome-None]",
        BLOCKS + "conditional.py",
        "weights[k] += label_weight(",
        "weights[k] += 0.5 * label_weight(",
    ),
    Way(
        "words in four or more communities",
        FREE + "[words-None]",
        "models/distributions/covariates/multinomial.py",
        "a * (prior + totals[at]),",
        "a * (2 * prior + 1.2 * totals[at]),",
    ),
    Way(
        "a matrix of pair covariates",
        FREE + "[matrix_of_pairs-None]",
        BLOCKS + "exposures.py",
        "amount * row[column]",
        "amount * row[column] ** 0.8",
    ),
    Way(
        "shared categories of pairs",
        FREE + "[categories_of_pairs-None]",
        BLOCKS + "exposures.py",
        "subset]] += amount",
        "subset]] += 2 * amount",
    ),
    Way(
        "blocks beyond the table of log gammas",
        FREE + "[links-moves11]",
        NETWORKS + "formulas.py",
        "(x - 0.5) * math.log(x)",
        "(x - 0.5) * math.log(x) * 1.02",
    ),
    Way(
        "blocks beyond the table of logarithms",
        FREE + "[counts-moves13]",
        NETWORKS + "formulas.py",
        "return math.log(prior[index] + count)",
        "return math.log(prior[index] + 1.5 * count)",
    ),
    Way(
        "the collapsed sweep, with its pruning",
        FREE + "[links-moves11]",
        BLOCKS + "gibbs.py",
        "k, best - noise)",
        "k, best - noise + 3)",
    ),
    Way(
        "collapsed updates of some nodes only",
        LARGE + "test_the_schedule_of_a_large_network_by_enumeration",
        "samplers/blocks/moves/schedule.py",
        "np.searchsorted(self._attention[:-1], rng.random(count))",
        "np.full(count, partition.state.sizes[partition.state.z].argmin())",
    ),
    Way(
        "arrays that run out of room",
        LARGE + "test_more_communities_than_the_arrays_had_room_for",
        "samplers/blocks/posterior/partition.py",
        "runs, total = runs[done:], total + moved",
        "runs, total = runs[:0], total + moved",
    ),
    Way(
        "groups of nodes",
        SMALL + "test_groups_by_themselves",
        BLOCKS + "conditional.py",
        "(OUT, beta / 2)",
        "(OUT, beta)",
    ),
    Way(
        "splits and merges",
        SMALL + "test_each_move_by_itself[0-bernoulli-split_merge]",
        BLOCKS + "split_merge.py",
        "leaders / state.count[0]",
        "leaders / 2",
    ),
    Way(
        "dividing two communities anew",
        SMALL + "test_each_move_by_itself[0-bernoulli-redivide]",
        BLOCKS + "split_merge.py",
        "margin = gain - forward",
        "margin = gain - 0.5 * forward",
    ),
    Way(
        "jumps between modes",
        "blocks/test_jumps.py::test_jumps_by_themselves_keep_the_posterior[<lambda>0]",
        "samplers/blocks/moves/jumps.py",
        "is_loaded := proposed - density +",
        "is_loaded := (proposed - density) / 2 +",
    ),
    Way(
        "jumps that sum latent counts out",
        LATENT + "test_jumps_alone_leave_the_posterior_as_it_is[forms0]",
        "samplers/blocks/moves/jumps.py",
        "density + sum(own for _, own in found)",
        "density",
    ),
    Way(
        "the rates of dense blocks",
        "blocks/test_dense_rates.py::test_under_degree_correction",
        BLOCKS + "summed_out.py",
        "ratios[at] = a * math.log",
        "ratios[at] = (a + 4) * math.log",
    ),
    Way(
        "latent counts at a low rate",
        LATENT + "test_the_counts_behind_links_and_loops",
        "models/kernels/latent_counts.py",
        "left < 1 - rate / 2",
        "left < 1 - rate / 3",
    ),
    Way(
        "latent counts at a high rate",
        LATENT + "test_the_counts_behind_links_and_loops",
        "models/kernels/latent_counts.py",
        "rate + math.log1p(rng.random() * math.expm1(-rate))",
        "rate",
    ),
    Way(
        "degree correction with unobserved pairs",
        "blocks/test_completion.py::test_the_posterior[False-None]",
        "models/kernels/unobserved.py",
        "total + rate, wait - rate",
        "total + rate, wait - rate / 4",
    ),
    Way(
        "a term that the kernels do not know",
        SMALL + "test_a_potential[moves0]",
        "samplers/blocks/step.py",
        "others.sweep(partition, point, rng)",
        "partition.collapsed_sweep(partition.everyone, rng)",
    ),
    Way(
        "learned priors of blocks",
        "blocks/test_learned_priors.py::test_the_joint_posterior_of_the_labels_and_the_priors",
        "samplers/blocks/hyper/block_priors.py",
        "(stored) + sum(parts)",
        "(stored) + 0.5 * sum(parts)",
    ),
    Way(
        "learned priors and effects of weights",
        "blocks/test_weights.py::test_the_priors_and_the_effects_are_learned_exactly[directed]",
        BLOCKS + "weight_gibbs.py",
        "rng.standard_normal() * math.sqrt(precision)",
        "0.5 * rng.standard_normal() * math.sqrt(precision)",
    ),
    Way(
        "effects of a matrix of pair covariates",
        PAIRS + "[plain-True-True]",
        "samplers/blocks/hyper/pair_effects.py",
        "ratio += Newton(there, share).log_density(here.slopes)",
        "pass",
    ),
    Way(
        "effects of shared categories, on links",
        PAIRS + "[plain-False-False]",
        "samplers/blocks/hyper/pair_effects.py",
        "rng.standard_gamma(given.a + given.totals) /",
        "0.3 * rng.standard_gamma(given.a + given.totals) /",
    ),
    Way(
        "dense blocks with covariates of pairs",
        "blocks/test_dense_rates.py::test_with_covariates_of_pairs",
        "samplers/blocks/hyper/pair_effects.py",
        "gains = density(proposed) - density(rates)",
        "gains = 0.3 * (density(proposed) - density(rates))",
    ),
    Way(
        "learned spreads of covariates",
        SMALL + "test_learned_covariate_spreads",
        BLOCKS + "covariates.py",
        "count * math.log(sigma)",
        "0.5 * count * math.log(sigma)",
    ),
    Way(
        "those spreads in many communities",
        LARGE + "test_the_marginal_of_a_covariate_in_many_communities",
        BLOCKS + "covariates.py",
        "log_growth + math.log(growth), 1.0",
        "log_growth, 1.0",
    ),
    Way(
        "the concentration of words",
        "blocks/test_sparse_features.py::test_the_concentration_is_learned",
        BLOCKS + "covariates.py",
        "return weight * (total",
        "return 2 * weight * (total",
    ),
    Way(
        "that concentration over many words",
        LARGE + "test_the_marginal_of_many_words_by_products_and_by_gammas",
        BLOCKS + "covariates.py",
        "total + math.log(product), 1.0",
        "total, 1.0",
    ),
    # CALF-SBM
    Way(
        "the sweep of labels",
        "logit/test_logit.py::test_labels_against_enumeration",
        SWEEP,
        "weights[c] += found[0] -",
        "weights[c] += 0.7 * found[0] -",
    ),
    Way(
        "rows longer than one product",
        LOGIT + "test_the_weights_and_the_density_are_those_of_numpy",
        "models/kernels/logit.py",
        "total -= math.log(product)",
        "total -= math.log(product) * (start == 0)",
    ),
    Way(
        "hopeless labels",
        LOGIT + "test_the_weights_and_the_density_are_those_of_numpy",
        SWEEP,
        "_LOST = 40.0",
        "_LOST = 1.0",
    ),
    Way(
        "levels that move with labels",
        LOGIT + "test_a_label_and_its_level_keep_the_joint_distribution",
        SWEEP,
        "score[way] / curvature[way, c] ** 0.5",
        "2 * score[way] / curvature[way, c] ** 0.5",
    ),
    Way(
        "labels whose shares are integrated out",
        "logit/test_collapsed_shares.py::test_the_compiled_sweep_against_enumeration[None]",
        "samplers/logit/step.py",
        "gamma + np.bincount(z, minlength=k)",
        "gamma + np.ones(k)",
    ),
    Way(
        "a further term on the labels",
        "logit/test_logit.py::test_a_potential_on_the_labels",
        "samplers/logit/step.py",
        "weights = self.rng.gumbel(size=k)",
        "weights = 2 * self.rng.gumbel(size=k)",
    ),
    Way(
        "slopes and effects",
        COEFFICIENTS + "test_the_coefficients_keep_the_joint_distribution[1-True]",
        "samplers/logit/regression.py",
        "logp - pull @ (x - self.mean) / 2,",
        "logp - pull @ (x - self.mean),",
    ),
    Way(
        "slopes with almost no links",
        COEFFICIENTS + "test_the_coefficients_keep_the_joint_distribution[1-True]",
        "samplers/logit/regression.py",
        "- logp > -rng.exponential()",
        "- logp > -9 * rng.exponential()",
    ),
    Way(
        "senders against receivers",
        COEFFICIENTS + "test_the_coefficients_keep_the_joint_distribution[1-True]",
        "samplers/logit/regression.py",
        "pull / precision, precision**-0.5",
        "pull / precision, 3 * precision**-0.5",
    ),
    Way(
        "jumps of labels and coefficients",
        COEFFICIENTS + "test_jumps_keep_the_joint_distribution[0-True]",
        "samplers/logit/jumps.py",
        "mode.metric.log_volume - chances.sum()",
        "mode.metric.log_volume + chances.sum()",
    ),
    # edge partition models
    Way(
        "links of HGP-EPM",
        JOINT + "[hgp_epm-False-gamma]",
        OVERLAP + "nodes.py",
        "-spared, phi[j])",
        "-0.5 * spared, phi[j])",
    ),
    Way(
        "counts of GP-EPM",
        JOINT + "[gp_epm-True-gamma]",
        OVERLAP + "edges.py",
        "for _ in range(count):",
        "for _ in range(min(count, 2)):",
    ),
    Way(
        "memberships of the AGM",
        JOINT + "[agm-False-gamma]",
        OVERLAP + "memberships.py",
        "return added + math.log",
        "return math.log",
    ),
    Way(
        "counts of the AGM",
        JOINT + "[agm-True-gamma]",
        OVERLAP + "memberships.py",
        "return count * math.log1p",
        "return 0.5 * count * math.log1p",
    ),
    Way(
        "unobserved pairs",
        JOINT + "[gp_epm-True-gamma]",
        OVERLAP + "pairs.py",
        "out[k] += row[k]",
        "out[k] += 0.5 * row[k]",
    ),
    Way(
        "another prior on the mass",
        JOINT + "[gp_epm-False-uniform]",
        "samplers/overlapping/step.py",
        "[0] + np.log(x) for x",
        "[0] - 9 * np.log(x) for x",
    ),
    Way(
        "splits and merges of components",
        EPM + "test_splits_and_merges_alone_keep_the_joint_distribution",
        OVERLAP + "split_merge.py",
        "if gain + rng.standard_exponential() > 0",
        "if gain / 2 + rng.standard_exponential() > 0",
    ),
    Way(
        "more than eight components",
        EPM + "test_an_edge_is_split_among_many_communities_by_their_rates",
        "samplers/kernels/choice.py",
        "_STRIDE, threshold - stretch",
        "_STRIDE, threshold - 0.9 * stretch",
    ),
    Way(
        "counts over 200",
        EPM + "test_an_edge_is_split_among_many_communities_by_their_rates",
        OVERLAP + "edges.py",
        "weights[k] = reach[i, k] * phi[j, k]",
        "weights[k] = reach[i, k]",
    ),
    Way(
        "binomial draws by halving",
        EPM + "test_binomial_draws",
        OVERLAP + "variates.py",
        "rank - 1, chance / median",
        "rank, chance / median",
    ),
    Way(
        "tables for many customers",
        EPM + "test_table_counts",
        OVERLAP + "variates.py",
        "bound = concentration + position",
        "bound = concentration + 2 * position",
    ),
    Way(
        "gamma draws with a shape below 1",
        EPM + "test_gamma_draws",
        OVERLAP + "variates.py",
        "math.log1p(shape / math.e), 1",
        "math.log1p(shape / 2), 1",
    ),
    Way(
        "a product that overflows",
        MANY + "test_a_nodes_shape_whether_or_not_the_product_overflows",
        OVERLAP + "nodes.py",
        "exposure += math.log1p(",
        "exposure += 0.9 * math.log1p(",
    ),
    # change over time
    Way(
        "paths, given links",
        "dynamic/test_paths.py::test_paths_match_enumeration[False-False]",
        PATHS,
        "chain.kept * (r == new)",
        "2 * chain.kept * (r == new)",
    ),
    Way(
        "more than a batch of links",
        PATH + "[False-False]",
        PATHS,
        "partner = partners[start + at]",
        "partner = partners[at]",
    ),
    Way(
        "direction",
        PATH + "[True-False]",
        PATHS,
        "facing[roles - 1, t, r, s] = facing[0, t, s, r] = rates[t, r, s]",
        "facing[roles - 1, t, s, r] = facing[0, t, s, r] = rates[t, r, s]",
    ),
    Way(
        "counts",
        PATH + "[True-True]",
        PATHS,
        "score, linked.values[at], log_facing",
        "score, 1.0, log_facing",
    ),
    Way(
        "a long product of probabilities",
        PATH + "[False-False]",
        SUMS,
        "total + math.log(product), 1.0",
        "total, 1.0",
    ),
    Way(
        "the count behind a link at a low rate",
        TIME + "test_the_count_behind_a_link",
        SUMS,
        "mass *= rate / count",
        "mass *= rate / (count - 0.3)",
    ),
    Way(
        "the count behind a link at a high rate",
        TIME + "test_the_count_behind_a_link",
        SUMS,
        "rng.poisson(min(rate, 1e15))",
        "1 + rng.poisson(min(rate, 1e15))",
    ),
    Way(
        "a further term on the paths",
        "dynamic/test_paths.py::test_a_potential_on_the_labels_is_obeyed",
        "samplers/dynamic/step.py",
        "accepts(new - current, rng)",
        "accepts((new - current) / 2, rng)",
    ),
    Way(
        "rates, factors and transitions",
        "dynamic/test_paths.py::test_all_variables_match_draws_of_the_prior_weighted_by_the_likelihood[True-False]",
        SUMS,
        "(priors[1, 1] + own * reach[t])",
        "priors[1, 1]",
    ),
    # a likelihood of the user's own
    Way(
        "a table of pairs", OWN + "test_fixed_labels[True]", TABLE, "+= cells[label]\n", "+= 0.0\n"
    ),
    Way(
        "a table in blocks, with loops",
        OWN + "test_a_matrix_in_blocks_with_loops_known_labels_and_an_outcome",
        TABLE,
        "label * (k + is_loop)",
        "label * k",
    ),
    Way(
        "a table of together and apart",
        OWN + "test_labels_that_only_group_beside_a_network_of_ours",
        TABLE,
        "table[row, 0] - table[row, 1]",
        "(table[row, 0] - table[row, 1]) / 2",
    ),
    Way(
        "NUTS on the table's counts",
        OWN + "test_labels_and_parameters_together",
        "samplers/blocks/hyper/own_parameters.py",
        "self.density.completed(point))",
        'self.density.completed(point | {"z": 1 - point["z"]}))',
    ),
]


def is_caught(way: Way) -> bool:
    """The copy keeps Numba's cache, so only what the fault touches is compiled again."""
    with tempfile.TemporaryDirectory() as folder:
        package = shutil.copytree(ROOT / "workflow", Path(folder) / "pymc_sbm")
        for part in ("networks", "models", "samplers", "diagnostics"):
            shutil.copytree(ROOT / part, package / part)
        faulty = package / way.file
        faulty.write_text(faulty.read_text().replace(way.right, way.wrong, 1))
        # The tests' own kernels are cached too, and would not notice the fault.
        tests = shutil.copytree(
            ROOT / "tests", Path(folder) / "tests", ignore=shutil.ignore_patterns("__pycache__")
        )
        shutil.copy(ROOT / "pyproject.toml", folder)
        command = [sys.executable, "-m", "pytest", "-x", f"{tests}/samplers/{way.test}"]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}, capture_output=True
        )
    caught = done.returncode == 1 and b"\nE   " in done.stdout and b"assert" in done.stdout.lower()
    caught = caught and b"Error" not in done.stdout.replace(b"AssertionError", b"")
    print(f"{'caught' if caught else 'MISSED'}: {way.name}", flush=True)
    return caught


if __name__ == "__main__":
    chosen = [way for way in WAYS if way.name in sys.argv[1:] or not sys.argv[1:]]
    with ThreadPoolExecutor(2) as pool:
        sys.exit(not all(list(pool.map(is_caught, chosen))))
