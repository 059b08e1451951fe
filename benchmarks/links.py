"""Link prediction and speed of the edge partition models: Zhou's tables 1 to 4."""

import resource

import pymc as pm
from common import fit, public, run, shared, show, timed
from speed import seconds_a_draw

import pymc_sbm as sbm
from pymc_sbm.networks.readers.pair_files import read_pairs


def papers_irm(net):
    with pm.Model() as model:
        z = sbm.CRP("z", pm.Gamma("alpha", 0.01, 0.01), n=net.n_nodes)
        sbm.BlockBernoulli("edges", z, 0.1, 1, observed=net)
    return model


BUILDERS = {"HGP-EPM": sbm.hgp_epm, "GP-EPM": sbm.gp_epm, "AGM": sbm.agm, "IRM": papers_irm}


def _table(name, splits, models=BUILDERS, **length):
    """HGP-EPM has the default four chains. The other models get one, as in the paper."""
    for model in models:
        options = length if model == "HGP-EPM" else length | {"chains": 1}
        rows = []
        for seed, split in enumerate(splits):
            seconds, result = timed(lambda: fit(BUILDERS[model](split.train), seed, **options))  # noqa: B023
            communities = result.n_communities @ result.n_communities.index
            rows.append({**split.score(result), "communities": communities, "seconds": seconds})
            del result
        show(f"{name}, {model}", rows)


def fixed_splits():
    net, folder = public("protein230"), shared() / "data" / "protein230"
    return [sbm.hold_out(net, pairs=read_pairs(folder / f"holdout{i}.csv", net)) for i in range(5)]


def protein230():
    _table("Protein230", fixed_splits())


def nips234():
    _table("NIPS234", [sbm.hold_out(public("nips234"), seed=seed) for seed in range(5)])


def yeast():
    _table("yeast", [sbm.hold_out(public("yeast"), seed=0)])


def nips12():
    _table("NIPS12", [sbm.hold_out(public("nips12"), seed=0)])


def nips12_splits():
    """Its splits differ much in how many hidden edges join distant nodes."""
    splits = [sbm.hold_out(public("nips12"), seed=seed) for seed in range(5)]
    _table("NIPS12, five splits", splits, ["HGP-EPM"])


def agm():
    """Only the AGM's column of the tables above, with shorter chains on the two large networks."""
    _table("Protein230", fixed_splits(), ["AGM"])
    _table("NIPS234", [sbm.hold_out(public("nips234"), seed=seed) for seed in range(5)], ["AGM"])
    for name in ("nips12", "yeast"):
        _table(name, [sbm.hold_out(public(name), seed=0)], ["AGM"], tune=400, draws=40, thin=5)


def memory():
    """The default number of draws of yeast. Tuning and thinning take no memory, and are skipped."""
    result = fit(sbm.hgp_epm(public("yeast")), 0, tune=0, thin=1, cores=2)
    result.summary()
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    print(
        result.settings["draws"],
        "draws; peak GB here and in a worker:",
        [u.ru_maxrss / 1e6 for u in usage],
    )


def speed():
    """With 20% of the pairs held out, as in the paper. Run it on an idle machine."""
    large = sbm.hold_out(public("yeast"), seed=0).train
    for name, net, draws, stated in (
        ("Protein230", fixed_splits()[0].train, 1000, (80, 20)),
        ("yeast", large, 30, (3000, 1080)),
    ):
        for builder, theirs in zip((sbm.hgp_epm, sbm.gp_epm), stated):
            ours = 1000 * seconds_a_draw(builder(net), draws, draws, var_names=["r"])
            print(
                f"{name}, {builder.__name__}: {ours:.2f} s a 1,000; {theirs / ours:.1f}x the paper"
            )
    for n in (2000, 20_000):
        net = sbm.simulate.planted_partition(n, 20, seed=1)
        ours = seconds_a_draw(sbm.hgp_epm(net, 100), 20, 20, var_names=["r"])
        print(f"{n} nodes, {net.n_edges} edges, k_max 100: {1000 * ours:.1f} ms an iteration")


if __name__ == "__main__":
    run(protein230, nips234, yeast, nips12, nips12_splits, agm, memory, speed)
