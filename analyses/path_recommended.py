"""The main analysis of path_recommended.toml, from Python.

Kept for earlier work. It has the paper's timing, which can show an effect where there is none.
For new work, use path_pairs.toml.

Usage: python path_recommended.py DATA_FOLDER OUTPUT_FOLDER
"""

import sys

import pathdtr

data, output = sys.argv[1:]

# One row for each household: x_s and x_r are its two members' values, and x_h is their sum.
households = pathdtr.read_panel(data, codebook="path_restricted").households()

stages = []
history = ""
for j in (1, 2, 3):
    young, plan = f"under35_{j}", f"plan{j}_h"
    covariates = f"{young}_s + {young}_r + college{j}_h + nonhispanic_h + white_h + {plan}"
    own = f"{young} + college{j} + nonhispanic + white + plan{j} + male"
    stages.append(
        pathdtr.Stage(
            treatment=f"ecig{j + 1}",  # Use is reported at the wave after the covariates.
            treatment_free=covariates + history,
            blip_s=f"{young}_s",
            blip_r=f"{young}_r",
            blip_both=plan,
            propensity=own if j == 1 else f"{own} + ecig{j}",
            association=plan,
        )
    )
    # Later stages must hold this stage's blip terms, or its effects would be lost.
    s, r = f"ecig{j + 1}_s", f"ecig{j + 1}_r"
    history += f" + {plan} + {s} + {s}:{young}_s + {r} + {r}:{young}_r + {s}:{r} + {s}:{r}:{plan}"

design = pathdtr.SurveyDesign(weight="weight", replicates=r"weight\d+", method="fay", rho=0.3)
fit = pathdtr.dwpom(
    households,
    stages,
    design=design,
    balancing="orthogonal",
    pseudo="shift",
    rule="pooled",
    compare=["none", "independent", "overlap", "adjusted"],  # The paper's Methods I to IV.
)

print(fit.summary())
fit.save(output)  # report.xlsx, blips.csv, results.json and figures
