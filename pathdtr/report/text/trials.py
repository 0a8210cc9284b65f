"""What the answer says of stacked trials, and to those who should try them."""

from pathdtr.report.text.checks import has_spillover
from pathdtr.report.text.labels import who_of
from pathdtr.report.text.numbers import ratio_with_interval
from pathdtr.results.conclusions import member_effects
from pathdtr.results.stored import Results


def own_and_partner(results: Results) -> str:
    """The household question, for stacked trials of pairs. Empty if it has no answer."""
    if not (results.estimates.starts and has_spillover(results)):
        return ""
    effects = member_effects(results)
    own, partner = effects.direct, effects.spillover_if_untreated
    if own.lower is None or partner.lower is None:
        return ""
    return (
        "With one member treated, their own odds of a good outcome are multiplied by "
        f"{ratio_with_interval(own)}, and their partner's by {ratio_with_interval(partner)}."
    )


def trials_instead(results: Results) -> str:
    """For an analysis of several stages that is too thin to say. Empty for any other."""
    if len(results.estimates.stages) == 1 or results.estimates.rows_share:
        return ""
    plan = "path_pairs_trials" if who_of(results).paired else "path_people_trials"
    return f"Stacked one-wave trials, as in the plan {plan}, have more power."
