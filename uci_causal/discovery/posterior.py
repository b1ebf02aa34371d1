"""The weighed search's averaging: which model, and how likely each link and arrow is under it."""

from collections.abc import Mapping
from dataclasses import dataclass

from uci_causal.discovery.recruiting import Recruiter, open_pairs
from uci_causal.discovery.state import Search, Skeleton
from uci_causal.graphs.pdag import Pair
from uci_causal.weighing import regressing
from uci_causal.weighing.averaging import Scouts, average
from uci_causal.weighing.choice import regression_fits_better
from uci_causal.weighing.families import Families
from uci_causal.weighing.frequencies import Marks, Shares
from uci_causal.weighing.models import Models
from uci_causal.weighing.sampling import Chains, Target


@dataclass(frozen=True)
class Posterior:
    model: str
    shares: Mapping[Pair, Shares]
    halves: tuple[Mapping[Pair, Shares], ...]  # of chains that did not come to agree
    families: Families | None  # if their scores tell equivalent DAGs apart


def weigh(search: Search, models: Models, screen: Skeleton) -> Posterior:
    search.report(f"Weighing the graphs around {len(screen.weakest):,} links")
    recruiter, known = Recruiter(search, models, screen), search.constraints
    families, n = recruiter.families, len(search.names)
    recruiter.start()
    chains = Chains(models.workers, n, families.candidates.arrows, 0)  # only scouting: no seed has a say
    scouts = Scouts(families, chains)
    scouts.widen(recruiter.recruit(scouts.likeliest_parents()))
    scouts.go_again()
    regression, pilot = models.regression if search.options.model == "auto" else None, scouts.pilot
    if regression and regression_fits_better(models.tables, regression, pilot):
        chains.reseed(models.seed)
        is_open = open_pairs(search, screen) & ~known.banned
        candidates, target = regressing.prepare(regression, families, pilot, is_open, known.required)
        found = average(target, Marks(candidates, search.told), chains)
        return Posterior("regression", *found, None)
    scouts.widen()
    scouts.go_again()
    scouts.widen()
    chains.reseed(models.seed)
    marks = Marks(families.candidates, search.told)
    return Posterior("tables", *average(Target(families.space()), marks, chains), families)
