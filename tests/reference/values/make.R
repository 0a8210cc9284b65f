# Writes R's values, overall tests and floored blips: a folder of tables for each analysis below.
# usage, from tests/reference: Rscript values/make.R [ANALYSIS ...]
# test_values_against_r.py asks pathdtr for the same analyses.
source("oracle/load.R", chdir = TRUE)
source("values/tables.R")

people <- read.csv("smokers/people.csv.gz")
pairs <- read.csv("smokers/pairs.csv.gz")
people$best <- as.integer(people$progress == 4)  # A rare outcome.
people$rarer <- people$best * (seq_len(nrow(people)) %% 3 == 0)

# The first 400 people, with one treated person's weights multiplied.
with_heavy_weight <- function(times) {
  table <- people[1:400, ]
  columns <- grep("^weight", names(table))
  table[8, columns] <- times * table[8, columns]
  table
}

# Stand-ins for three imputations: every sixth person's answers are drawn from other people's.
set.seed(1)
imputed_columns <- c("x", "vape2", "progress")
imputations <- expand.grid(row = seq(6, nrow(people), by = 6), imputation = 1:3)
imputations[imputed_columns] <- people[sample(nrow(people), nrow(imputations), replace = TRUE), imputed_columns]
write.csv(imputations, "values/imputations.csv", row.names = FALSE, quote = FALSE)
completed <- lapply(split(imputations, imputations$imputation), function(answers) {
  people[answers$row, imputed_columns] <- answers[imputed_columns]
  people
})

# `tables` is a list of completed tables. In a policy's condition, # stands for the stage's number.
analysis <- function(tables, stages, outcome, balancing = "orthogonal", pseudo = "shift", rule = "estimated",
                     rho = 0.3, policies = list(), subgroups = list()) {
  as.list(environment())
}

analyses <- list(
  people = analysis(list(people), cases$smokers, "progress",
                    policies = list("High x" = "x > 0", "Young planners" = "young == 1 & plan# == 1"),
                    subgroups = list("school", "young")),
  pairs = analysis(list(pairs), cases$smoking_pairs, "utility", rule = "pooled",
                   policies = list("High x" = "x > 0"), subgroups = list("vape0")),
  imputed = analysis(unname(completed), cases$smokers[2:3], "progress", rule = "pooled", rho = 0.5,
                     subgroups = list("young")),
  drawn_in = analysis(list(people), cases$anyone, "quit", balancing = "adjusted", pseudo = "expected", rho = 0.1),
  sparse_pairs = analysis(list(pairs[1:180, ]), cases$smoking_pairs[2:3], "utility", balancing = "adjusted",
                          pseudo = "expected", rule = "pooled", policies = list("High x" = "x > 1")),
  sparse_people = analysis(list(people[1:80, ]), cases$last_smokers, "progress", subgroups = list("young")),
  sparse_pooled = analysis(list(people[361:440, ]), cases$last_smokers, "progress", rule = "pooled"),
  unvalued = analysis(list(people[1:60, ]), cases$smokers[2:3], "progress", subgroups = list("school")),
  rare_outcome = analysis(list(people[1:160, ]), cases$smokers[2:3], "best", subgroups = list("young")),
  few_cases = analysis(list(people[1:400, ]), cases$last_smokers, "rarer", rule = "pooled", subgroups = list("young")),
  heavy_weight = analysis(list(with_heavy_weight(100)), cases$last_smokers, "progress", rule = "pooled"),
  heavier_weight = analysis(list(with_heavy_weight(400)), cases$last_smokers, "progress", rule = "pooled")
)

answer <- function(plan) {
  samples <- lapply(plan$tables, function(table) {
    list(stages = lapply(plan$stages, prepare_stage, table), outcome = outcome_indicators(table[[plan$outcome]]))
  })
  design <- fay_design(plan$tables[[1]], plan$rho)
  blips <- estimate_blips(samples, design, plan$balancing, plan$pseudo)
  corrected <- corrected_value(samples, design, blips, plan$balancing, plan$pseudo, plan$rule)
  given <- policy_tables(samples, design, plan$tables[[1]], plan$policies, plan$subgroups)
  independent <- list(weights = design$weights[, 1, drop = FALSE], df = nrow(design$weights) - 1)
  list(
    blips = blip_rows(samples[[1]]$stages, blips),
    contrasts = given$contrasts,
    value = rbind(value_rows("Estimated regime", c(corrected, learned = TRUE)), given$value),
    overall = overall_test(samples, design),
    overall_without_replicates = overall_test(samples, independent)
  )
}

write_tables <- function(name, tables) {
  dir.create(file.path("values", name), showWarnings = FALSE)
  for (kind in names(tables)) {
    table <- rapply(tables[[kind]], signif, "numeric", how = "replace", digits = 10)
    write.csv(table, file.path("values", name, paste0(kind, ".csv")), row.names = FALSE, na = "")
  }
}

wanted <- commandArgs(trailingOnly = TRUE)
if (length(wanted) == 0) wanted <- names(analyses)
for (name in wanted) write_tables(name, answer(analyses[[name]]))
