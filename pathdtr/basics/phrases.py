"""The user's words for what an analysis is about, from which the report's sentences are made."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, StringConstraints

from pathdtr.basics.validation import Record


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


# Part of a sentence. An empty one is not given.
Phrase = Annotated[str, StringConstraints(max_length=200), AfterValidator(_on_one_line)]

# Whole sentences, such as a variant's "We also adjusted for income."
Sentences = Annotated[str, StringConstraints(max_length=1000), AfterValidator(_on_one_line)]

# What a variant is for. A negative control should find nothing; a comparison supports nothing.
Role = Literal["sensitivity analysis", "negative control", "comparison"]


class Phrases(Record):
    """Each fits one gap in a sentence, which the comments show."""

    # "Among ...": "pairs of smokers who live together".
    population: Phrase = ""
    # "Does ... change": "vaping".
    treatment: Phrase = ""
    # "The probability of ...": "abstinence at wave 4". Where members have outcomes, a member's.
    outcome: Phrase = ""
    # "Those who ...", under a stage's `eligible`: "still smoked".
    conditions: dict[str, Phrase] = {}
    # "Had ...", under a policy's name: "every smoker vaped at each wave".
    policies: dict[str, Phrase] = {}
    # For the tables, under a column's name, where no codebook labels it: "Age in years".
    labels: dict[str, Phrase] = {}

    def condition(self, formula: str) -> str | None:
        """The phrase of the first condition that matches. Its {wave} stands for any number."""
        for written, phrase in self.conditions.items():
            pattern = re.escape("".join(written.split())).replace(r"\{wave\}", r"\d*")
            if phrase and re.fullmatch(pattern, "".join(formula.split())):
                return phrase
        return None


class DatedPhrases(Phrases):
    """With the wave of the outcome, if its phrase is a codebook's and so has none."""

    outcome_wave: int | None = None
