# Writes R's values, overall tests and floored blips: a folder of tables for each analysis below.
# usage, from tests/reference: Rscript values/make.R [ANALYSIS ...]
# test_values_against_r.py asks pathdtr for the same analyses.
source("oracle/load.R", chdir = TRUE)
source("values/tables.R")

people <- read.csv("smokers/people.csv.gz")
pairs <- read.csv("smokers/pairs.csv.gz")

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
                   policies = list("High x" = "x > 0"), subgroups = list("vape0"))
)

answer <- function(plan) {
  samples <- lapply(plan$tables, function(table) {
    list(stages = lapply(plan$stages, prepare_stage, table), outcome = outcome_indicators(table[[plan$outcome]]))
  })
  design <- fay_design(plan$tables[[1]], plan$rho)
  blips <- estimate_blips(samples, design, plan$balancing, plan$pseudo)
  corrected <- corrected_value(samples, design, blips, plan$balancing, plan$pseudo, plan$rule)
  given <- policy_tables(samples, design, plan$tables[[1]], plan$policies, plan$subgroups)
  list(
    blips = blip_rows(samples[[1]]$stages, blips),
    contrasts = given$contrasts,
    value = rbind(value_rows("Estimated regime", corrected), given$value),
    overall = overall_test(samples, design)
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
