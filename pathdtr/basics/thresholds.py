"""The statistical thresholds that change what a report says. results.json records them."""

from pathdtr.basics.validation import Record


class Thresholds(Record):
    """An estimate's *support* is the number of equal households that it in effect rests on."""

    # The conventional level of every test, and power for the smallest detectable effect.
    significance: float = 0.05
    power: float = 0.8

    # A few households leave almost no residuals, so below these a variance gets the model's as a
    # floor: a configuration's count; a blip's support; and a gain's, above which the floor would
    # be far too cautious. They were chosen by simulation, on samples other than the studies'.
    thin_configuration: int = 50
    thin_blip: float = 7
    thin_gain: float = 20
    # So does an estimate that rests on few cases of a rare outcome, since a group with no case has
    # no residuals however large it is. Rare means that under this share is off the commonest level.
    fewest_cases: float = 5
    rare_outcome: float = 1 / 3
    # With less support, even the floor can't give an honest interval, so none is given.
    least_for_blip: float = 2.5
    least_for_gain: float = 5
    # Nor is a gain given if its log odds ratio has a larger SE: its odds could be 50 times off.
    largest_gain_se: float = 2

    # A recommendation is an extrapolation if fewer households had it among those that share any
    # one of a profile's values, or if none did of twice as many that share them all.
    fewest_tried: int = 10

    # The overall test keeps these shares of the gap between its scores' variance and the model's.
    # They held its level in simulations with 1 to 18 terms and rare outcomes.
    kept_of_shortfall: float = 1 / 3
    kept_of_excess: float = 1 / 2

    # NCHS's least effective sample size for a reliable percentage. It also marks a configuration.
    fewest_effective: int = 30
    # The largest of six pairwise gaps is noisier than one gap, so the usual 0.1 SD would cry wolf.
    largest_imbalance: float = 0.25
    # Where over this share of households have a chance under this of some configuration, their
    # recommendations rest on the model and not on comparable households.
    poor_overlap: float = 0.1
    rare_propensity: float = 0.01
    # A smaller gap between the members' rates of treatment does no harm, however significant.
    member_gap: float = 0.02
    # Subgroups that differ at this level overrule blips that omit them. It is stricter than usual,
    # since the warning hints at a finding even where the overall test has none.
    omitted_modifier: float = 0.01
    # Two tests check the blips: against TMLE, and for earlier treatment. Each has half of 5%.
    blips_doubted: float = 0.025
    # The SE of the gap between the two is taken to be at least this share of TMLE's own.
    least_gap_se: float = 0.25
    # The followers' estimators need this many, in effect, at every stage. A product of propensity
    # scores is held at the next, as is usual, so that no one row stands for over a hundred.
    fewest_followers: float = 20
    least_propensity: float = 0.01
    # A loss to follow-up is heavy above this share, and uneven if the treated and the untreated
    # differ significantly and by this much. Below the last, a probability of staying is too small.
    heavy_loss: float = 0.2
    uneven_loss: float = 0.05
    unlikely_to_stay: float = 0.05
    # VanderWeele and Ding take an odds ratio for the risk ratio if the outcome is rarer than this.
    rare_for_e_value: float = 0.15


THRESHOLDS = Thresholds()

# Constants that a methods section states, and that have been the same in every release.
# Chakraborty, Laber and Zhao's tuning constant: the smallest resample is n^(1 / (1 + alpha)).
ADAPTIVE_ALPHA = 0.1
# The folds in which a classifier's propensities are cross-fitted.
CROSS_FITTING_FOLDS = 5
