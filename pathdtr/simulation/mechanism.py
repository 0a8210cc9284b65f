"""Synthetic smokers, alone or in pairs, who vape, quit and relapse from wave to wave.

No outcome is drawn from a model that pathdtr fits, so this world can show that a question is
wrongly put. Its rates are near PATH's: each wave 11% of smokers quit, 30% of recent quitters
relapse, and 15% of smokers vape.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.simulation.generate import Generator, household_table
from pathdtr.simulation.path_like import STRATA, draw_weights, weight_columns

Variables = dict[str, Integers]
# Which smokers vape at a wave, given the variables so far and the wave's number.
Policy = Callable[[Variables, int], Integers | int]
POLICIES: dict[str, Policy] = {
    "Under 35 only": lambda x, wave: x[f"under35_{wave}"],
    "Treat everyone": lambda *_: 1,
}
# Published extracts imply that about this share of PATH's smokers were not asked about plans.
UNASKED_IN_PATH = 1 / 3


@dataclass(frozen=True)
class Mechanism:
    """What vaping adds to a smoker's log odds of quitting, or trying to, by the next wave.

    `young` and `old` are the effects of their own vaping, under 35 and from 35, and `partner` that
    of the other member's. `uptake` is what having just quit adds to the log odds of vaping: at 0.6,
    23% of recent quitters vape, as in PATH, and at 1.3, 35% do. A share `smoking` smoke at wave 1.
    Of those, a share `unasked`, who made least effort in the year before, are not asked about their
    plans then. `vaping` adds to everyone's log odds of vaping. From wave 2, `continued` adds to the
    effect of their own vaping if they also vaped at the wave before.

    Vaping less than daily adds `some_days` to those effects of one's own. Each point of dependence
    above 2 adds `dependent_daily` to a smoker's log odds that their vaping is daily.

    A share `dropout` of those who neither smoke nor vape at a wave are never seen again. Smoking
    at that wave adds `smokers_leave` to the log odds of that, and vaping adds `vapers_leave`.
    """

    young: float = 0.0
    old: float = 0.0
    partner: float = 0.0
    uptake: float = 0.6
    smoking: float = 1.0
    waves: int = 4
    unasked: float = 0.0
    vaping: float = 0.0
    dropout: float = 0.0
    smokers_leave: float = 1.2
    vapers_leave: float = 0.7
    some_days: float = 0.0
    dependent_daily: float = 0.0
    continued: float = 0.0


@dataclass(frozen=True)
class Cohort:
    """Members' arrays are (members, n). `psu` numbers the PSUs; two in a row make a stratum.

    `members` holds 0/1 variables, but for age and dependence:
    - male, white, nonhispanic;
    - at each wave, as in smoker2: age (years), under35_, college, smoker, daily, dependence (0 to
      4), smokefree (the home's rule), plan (to quit; 1 for a non-smoker), ecig and daily_ecig,
      and abstinent_year (smokes neither now nor at the wave before);
    - at each wave, tried (to quit in the year before, with or without success);
    - at wave 1, plan_unasked1, and plan_stated1 (the plan, if they were asked; otherwise 0);
    - at the last wave, the outcomes abstinent and quit (abstinent, or tried);
    - with dropout, seen at each wave. The other variables go on as if no one had left.
    """

    members: Variables
    psu: Integers
    weights: Floats
    mechanism: Mechanism
    seed: int

    def under(self, policy: Policy, every_day: bool | None = None) -> "Cohort":
        """The same people with the same luck, had the `policy` decided which smokers vape.

        `every_day` says how often they do. By default that is left to them.
        """
        return _live(self.seed, self.weights.shape, self.mechanism, policy, every_day)

    def chance(self, outcome: str, group: Flags | bool = True) -> float:
        """The weighted share in which every member has the outcome, where all smoked at wave 1."""
        weights = self.weights.mean(axis=0) * self.members["smoker1"].all(axis=0) * group
        return float(np.average(self.members[outcome].all(axis=0), weights=weights))

    def share(self, outcome: str) -> float:
        """The weighted share of members who have the outcome, where all smoked at wave 1."""
        weights = self.weights.mean(axis=0) * self.members["smoker1"].all(axis=0)
        return float(np.average(self.members[outcome].mean(axis=0), weights=weights))

    def contrast(self, policy: str, outcome: str, group: Flags | bool = True) -> float:
        """What one of `POLICIES` truly adds to that chance, against treating no one."""
        treated, untreated = self.under(POLICIES[policy]), self.under(lambda *_: 0)
        return treated.chance(outcome, group) - untreated.chance(outcome, group)

    def table(self, outcome: str = "quit", replicates: bool = True) -> pd.DataFrame:
        """A row for each person, or for each pair with the `outcome` as its utility.

        Those who dropped out have blanks from then on.
        """
        members = self._as_seen() if self.mechanism.dropout else self.members
        design = weight_columns(self.weights, self.psu, replicates)
        if len(self.weights) == 1:
            return pd.DataFrame({name: x[0] for name, x in members.items()} | design)
        utility = 1 + members[outcome].sum(axis=0)
        return household_table(members, utility=utility, **design)

    def _as_seen(self) -> dict[str, np.ndarray]:
        observed = {}
        for name, values in self.members.items():
            wave = name[len(name.rstrip("0123456789")) :]
            wave = wave or (str(self.mechanism.waves) if name in ("abstinent", "quit") else "1")
            is_hidden = wave != "1" and not name.startswith("seen")
            seen = self.members[f"seen{wave}"]
            observed[name] = np.where(seen, values, np.nan) if is_hidden else values
        return observed


def simulate_cohort(rng: Generator, homes: int, mechanism: Mechanism, members: int = 2) -> Cohort:
    return _live(int(rng.integers(2**62)), (members, homes), mechanism, None)


def _live(
    seed: int,
    shape: tuple[int, ...],
    mechanism: Mechanism,
    policy: Policy | None,
    every_day: bool | None = None,
) -> Cohort:
    """No draw depends on what has happened, so that a policy changes nothing but what it causes."""
    rng = np.random.default_rng(seed)

    def normal(shared: float) -> Floats:
        """Standard normal, with the correlation `shared` between members."""
        home, own = rng.normal(size=shape[1]), rng.normal(size=shape)
        return np.asarray(np.sqrt(shared) * home + np.sqrt(1 - shared) * own)

    def chance(log_odds: Floats | float, shared: float = 0.0) -> Integers:
        return np.asarray(ndtr(normal(shared)) < expit(log_odds), dtype=np.intp)

    # Places differ in who lives there, and in how readily people quit.
    psu = rng.integers(2 * STRATA, size=shape[1])
    mix, place = rng.normal(size=(2, 2 * STRATA))[:, psu] * [[0.6], [0.2]]
    ages = np.clip(39 + 13 * normal(0.6), 18, 85).astype(np.intp)
    x = {"male": chance(0), "white": chance(1 + mix, 0.7), "nonhispanic": chance(1.7 + mix, 0.7)}
    college, resolve, addiction = chance(-0.1, 0.4), normal(0.4), normal(0.2)
    smoker = (rng.random(shape) < mechanism.smoking).astype(np.intp)
    plan, smokefree, ecig = (
        chance(0.3 + resolve),
        chance(0.0, 1.0),
        chance(-1.85 + mechanism.vaping, 0.4),
    )
    recent = np.zeros(shape, dtype=np.intp)
    for wave in range(1, mechanism.waves + 1):
        young = (ages + wave - 1 < 35).astype(np.intp)
        dependence = smoker * np.digitize(addiction + 0.5 * normal(0), [-1.2, -0.4, 0.4, 1.2])
        daily = smoker * chance(0.1 + 0.8 * dependence)
        smokefree = chance(-1.6 + 3.2 * smokefree, 1.0)
        plan = np.maximum(chance(-0.3 + 1.2 * plan + 0.7 * resolve), 1 - smoker)
        now = {"age": ages + wave - 1, "under35_": young, "college": college, "smoker": smoker}
        now |= {"daily": daily, "dependence": dependence, "smokefree": smokefree, "plan": plan}
        now["abstinent_year"] = (1 - smoker) * (1 - recent)
        x |= {f"{name}{wave}": values for name, values in now.items()}
        # Resolve is unmeasured, and reaches vaping only through what is measured.
        appeal = mechanism.vaping - 2.55 + 0.5 * young + 0.5 * plan - 0.2 * daily + 2 * ecig
        ecig = chance(appeal + np.where(recent, mechanism.uptake - 0.4, smoker - 1), 0.4)
        often = chance(1.2 + smoker * (mechanism.dependent_daily * (dependence - 2) - 2.2))
        if policy is not None:
            ecig = np.where(smoker, policy(x, wave), ecig)
        if every_day is not None:
            often = np.where(smoker, int(every_day), often)
        x |= {f"ecig{wave}": ecig, f"daily_ecig{wave}": ecig * often}
        if wave == mechanism.waves:
            break
        effort = -2.05 + place + 0.6 * resolve + 0.4 * plan + 0.2 * college + 0.2 * young
        effort += 0.3 * smokefree - 0.6 * daily - 0.15 * dependence
        effort += ecig * np.where(young, mechanism.young, mechanism.old)
        effort += ecig * (1 - often) * mechanism.some_days
        effort += mechanism.continued * ecig * x.get(f"ecig{wave - 1}", 0)
        effort += mechanism.partner * (ecig.sum(axis=0) - ecig) + rng.logistic(size=shape)
        # An effort that falls a little short is an attempt that failed.
        x[f"tried{wave + 1}"] = smoker * (effort > -1.5)
        relapses = chance(np.where(recent, -0.65, -2.6) - 0.5 * resolve)
        recent = smoker * (effort > 0)
        smoker = np.where(smoker, 1 - recent, relapses)
    x["abstinent"] = 1 - smoker
    x["quit"] = x["abstinent"] | x[f"tried{mechanism.waves}"]
    weights = draw_weights(rng, ages)
    # Each one's rank, from 0 to 1, in the effort made before wave 1.
    earlier_effort = ndtr(0.6 * resolve + 0.8 * normal(0))
    x["tried1"] = x["smoker1"] * (earlier_effort > 0.7)
    x["plan_unasked1"] = x["smoker1"] * (earlier_effort < mechanism.unasked)
    x["plan_stated1"] = x["plan1"] * (1 - x["plan_unasked1"])
    if mechanism.dropout:  # Drawn last, so that the same people live the same lives without it.
        x["seen1"] = np.ones(shape, dtype=np.intp)
        for wave in range(1, mechanism.waves):
            leaving = logit(mechanism.dropout) + mechanism.smokers_leave * x[f"smoker{wave}"]
            leaving += mechanism.vapers_leave * x[f"ecig{wave}"]
            x[f"seen{wave + 1}"] = x[f"seen{wave}"] * (1 - chance(leaving, 0.7))
    return Cohort(x, psu, weights, mechanism, seed)
