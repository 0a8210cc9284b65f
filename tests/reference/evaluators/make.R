# Writes R's values by every evaluator, for smokers of whom some are lost to follow-up.
# usage, from tests/reference: Rscript evaluators/make.R [ANALYSIS ...]
# test_evaluators_against_r.py asks pathdtr for the same analyses.
source("oracle/load.R", chdir = TRUE)
source("values/tables.R")

people <- read.csv("smokers/people.csv.gz")
pairs <- read.csv("smokers/pairs.csv.gz")

# The stage after which each row is lost, or 0. Those who smoke or vape are the likelier to go.
draw_losses <- function(table, suffix) {
  lost_after <- rep(0, nrow(table))
  for (j in 1:3) {
    habits <- table[[paste0("smoker", j, suffix)]] + table[[paste0("vape", j, suffix)]]
    lost_after[lost_after == 0 & runif(nrow(table)) < plogis(0.3 * habits - 3.3)] <- j
  }
  lost_after
}
set.seed(1)
losses <- list(people = draw_losses(people, ""), pairs = draw_losses(pairs, "_h"))
for (name in names(losses)) {
  write.csv(data.frame(lost_after = losses[[name]]), sprintf("evaluators/%s_lost.csv", name), row.names = FALSE)
}

# The rows that were followed, their design, and the stages' models.
censored <- function(table, lost_after, template, models) {
  formulas <- sapply(1:3, at_wave, template)
  design <- censored_design(fay_design(table, 0.3), table, lost_after, formulas, models)
  list(table = table[lost_after == 0, ], design = design, models = models)
}

cells_of <- function(comparison, prefix = "") {
  top <- level_count(comparison)
  risk <- risk_interval(comparison, top)
  cells <- c(difference_interval(comparison, top), chance = risk[["estimate"]], chance_se = risk[["se"]])
  data.frame(as.list(setNames(cells, paste0(prefix, names(cells)))))
}

# A row of cells, from the comparisons in the `best` outcome and, for pairs, in the `share` of members.
row_of <- function(comparisons) {
  cells <- cells_of(comparisons$best)
  if (is.null(comparisons$share)) cells else cbind(cells, cells_of(comparisons$share, "member_"))
}

# Gives a function from a policy's and a group's names to the comparisons with treating no one.
by_followers <- function(evaluator, sample, design, modifiers, policies, groups) {
  scores <- list(best = sample$outcome[, ncol(sample$outcome)])
  if (length(sample$stages[[1]]$views) == 2) scores$share <- drop(sample$outcome %*% c(0, 0.5, 1))
  stages <- with_modifiers(sample$stages, modifiers)
  estimator <- follower_estimators[[evaluator]]
  values <- lapply(scores, function(y) follower_values(estimator, stages, policies, y, groups, design, scores))
  function(policy, group) lapply(values, function(v) compare_followers(v[[policy]], v[["Treat no one"]], group, design))
}

by_blips <- function(sample, design, modifiers, policies, groups) {
  compare <- policy_comparer(list(sample), design, modifiers, policies)
  measures <- list(best = compare_policies)
  if (length(sample$stages[[1]]$views) == 2) measures$share <- compare_shares
  function(policy, group) lapply(measures, function(measure) compare(policy, "Treat no one", groups[[group]], measure))
}

# In the whole sample by each of the `evaluators`; and treating everyone, in each group of a `variable`, by the first two.
answer <- function(data, outcome, variable = NULL, evaluators = c("blips", "tmle", "weighted", "crude")) {
  table <- data$table
  sample <- list(stages = lapply(data$models, prepare_stage, table), outcome = outcome_indicators(table[[outcome]]))
  policies <- lapply(c("High x" = "x > 0", "Treat everyone" = "TRUE", "Treat no one" = "FALSE"), treat_if)
  comparer <- function(evaluator, ...) {
    if (evaluator == "blips") by_blips(sample, data$design, ...) else by_followers(evaluator, sample, data$design, ...)
  }
  modifiers <- c(condition_modifier("x > 0"), lapply(variable, subgroup_modifier))
  compare <- sapply(evaluators, comparer, modifiers, policies, list(All = rep(TRUE, nrow(table))))
  rows <- NULL
  for (policy in c("High x", "Treat everyone")) {
    for (evaluator in evaluators) {
      comparisons <- compare[[evaluator]](policy, "All")
      # The gap is tested in the share of members, if there is one.
      gap <- NA
      if (evaluator == "tmle") gap <- gap_p_value(rev(compare$blips(policy, "All"))[[1]], rev(comparisons)[[1]], data$design)
      rows <- rbind(rows, data.frame(policy, evaluator, subgroup = "All", row_of(comparisons), gap_p_value = gap))
    }
  }
  for (evaluator in if (!is.null(variable)) evaluators[1:2]) {
    groups <- subgroups_of(variable, table)
    in_groups <- comparer(evaluator, list(subgroup_modifier(variable)), policies[-1], groups)
    for (subgroup in names(groups)) {
      cells <- row_of(in_groups("Treat everyone", subgroup))
      rows <- rbind(rows, data.frame(policy = "Treat everyone", evaluator, subgroup, cells, gap_p_value = NA))
    }
  }
  rows
}

pairs$high <- as.integer(pairs$x_s + pairs$x_r > 0)
few <- pairs[1:180, ]
analyses <- list(
  people = function() answer(censored(people, losses$people, "smoker# + vape#", cases$smokers), "quit", "young"),
  pairs = function() answer(censored(pairs, losses$pairs, "smoker#_h + vape#_h", cases$smoking_pairs), "utility", "high"),
  sparse_pairs = function() {
    answer(list(table = few, design = fay_design(few, 0.3), models = cases$smoking_pairs[2:3]), "utility", evaluators = "blips")
  }
)
wanted <- commandArgs(trailingOnly = TRUE)
for (name in if (length(wanted) > 0) wanted else names(analyses)) {
  table <- rapply(analyses[[name]](), signif, "numeric", how = "replace", digits = 10)
  write.csv(table, sprintf("evaluators/%s.csv", name), row.names = FALSE, na = "")
}
