"""Draft a plan's [phrases]. No file shows how a thing is said, so each is left for the user."""

from collections.abc import Sequence

from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.plans.drafts.lines import comment, line, section
from pathdtr.plans.drafts.stages import StageDraft


def phrase_lines(stages: Sequence[StageDraft], unlabelled: Sequence[str] = ()) -> list[str]:
    """The `unlabelled` are the variables that no codebook will describe."""
    lines = [
        comment("The report's own words. Where one is left empty, it uses a neutral phrase."),
        line("population", "", '"Among ...", as in "adults who smoke".'),
        line("treatment", "", '"Does ... change", as in "vaping".'),
        line("outcome", "", '"The probability of ...", as in "abstinence at wave 4".'),
        "policies." + line(EVERYONE, "", '"Had ...", as in "every smoker vaped".'),
        "policies." + line(NO_ONE, "", '"Had ...", as in "none vaped".'),
    ]
    # Whichever of the two the user chooses as `eligible` then has its line.
    for status in dict.fromkeys(stage.status for stage in stages if stage.status):
        for value in (0, 1):
            hint = '"Those who ...", as in "still smoked", if this is an `eligible`.'
            lines.append("conditions." + line(f"{status} == {value}", "", hint))
    if unlabelled:
        lines.append(comment('What the tables call each variable, as in "Age in years".'))
        lines += ["labels." + line(name, "") for name in dict.fromkeys(unlabelled)]
    return section("[phrases]", lines)
