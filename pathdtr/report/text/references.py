"""The works that a report may cite. The text cites by author and year, as in (Judkins, 1990)."""

import re

# Under the authors as they are cited, and the year. Only a work whose volume and pages we could not
# confirm has its DOI instead.
_WORKS = {
    ("Barnard and Rubin", 1999): "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with "
    "multiple imputation. Biometrika 86: 948–955.",
    ("Benjamini and Hochberg", 1995): "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57: 289–300.",
    ("Brant", 1990): "Brant R (1990). Assessing proportionality in the proportional odds model for "
    "ordinal logistic regression. Biometrics 46: 1171–1178.",
    ("Cashin et al.", 2025): "Cashin AG, Hansford HJ, Hernán MA, et al. (2025). Transparent "
    "reporting of observational studies emulating a target trial: the TARGET statement. JAMA 334: "
    "1084–1093.",
    ("Chakraborty, Laber and Zhao", 2013): "Chakraborty B, Laber EB, Zhao Y (2013). Inference for "
    "optimal dynamic treatment regimes using an adaptive m-out-of-n bootstrap scheme. Biometrics "
    "69: 714–723.",
    ("Hernán and Robins", 2016): "Hernán MA, Robins JM (2016). Using big data to emulate a target "
    "trial when a randomized trial is not available. American Journal of Epidemiology 183: "
    "758–764.",
    ("Jiang, Thompson and Wallace", 2024): "Jiang C, Thompson M, Wallace M (2024). Estimating "
    "dynamic treatment regimes for ordinal outcomes with household interference: application in "
    "household smoking cessation. Statistical Methods in Medical Research. "
    "doi:10.1177/09622802241242313",
    ("Judkins", 1990): "Judkins DR (1990). Fay's method for variance estimation. Journal of "
    "Official Statistics 6: 223–239.",
    ("Korn and Graubard", 1998): "Korn EL, Graubard BI (1998). Confidence intervals for "
    "proportions with small expected number of positive counts estimated from survey data. Survey "
    "Methodology 24: 193–201.",
    ("Lipsitz, Laird and Harrington", 1991): "Lipsitz SR, Laird NM, Harrington DP (1991). "
    "Generalized estimating equations for correlated binary data: using the odds ratio as a "
    "measure of association. Biometrika 78: 153–160.",
    ("McCullagh", 1980): "McCullagh P (1980). Regression models for ordinal data. Journal of the "
    "Royal Statistical Society B 42: 109–142.",
    ("Simes", 1986): "Simes RJ (1986). An improved Bonferroni procedure for multiple tests of "
    "significance. Biometrika 73: 751–754.",
    ("van der Laan and Gruber", 2012): "van der Laan MJ, Gruber S (2012). Targeted minimum loss "
    "based estimation of causal effects of multiple time point interventions. International "
    "Journal of Biostatistics 8: article 9.",
    ("VanderWeele and Ding", 2017): "VanderWeele TJ, Ding P (2017). Sensitivity analysis in "
    "observational research: introducing the E-value. Annals of Internal Medicine 167: 268–274.",
}


def references(text: str) -> list[str]:
    """The entry of each work that the text cites, in the order of the alphabet."""
    return [
        entry
        for (authors, year), entry in _WORKS.items()
        if re.search(rf"{re.escape(authors)}(, | \(){year}", text)
    ]
