# Lays the oracle's answers out as pathdtr's tables `contrasts`, `value` and `blips`.

# Values policies in one model: the user's, with the `modifiers` added. Gives a function that compares two, by name.
policy_comparer <- function(samples, design, modifiers, policies) {
  design <- perturbations(design)
  samples <- lapply(samples, function(sample) {
    list(stages = with_modifiers(sample$stages, modifiers), outcome = sample$outcome)
  })
  practice <- lapply(samples, function(sample) follow_policy(sample, observed_practice, design$weights[, 1])$fits)
  evaluated <- lapply(policies, function(policy) Map(evaluate_policy, samples, list(policy), list(design), practice))
  observed <- lapply(samples, function(sample) {
    list(choices = choices_of(observed_practice, sample$stages),
         outcomes = rep(list(sample$outcome), ncol(design$weights)))
  })
  evaluated[["Observed practice"]] <- observed

  function(policy, against, group, compare = compare_policies) {
    # In a group in which a policy treats no one, it is "Treat no one".
    treats_someone <- function(stage, choices) any(choices[group[stage$rows]] > 1)
    if (!any(mapply(treats_someone, samples[[1]]$stages, evaluated[[policy]][[1]]$choices))) policy <- "Treat no one"
    compare(evaluated[[policy]], evaluated[[against]], observed, design, practice[[1]], group)
  }
}

level_count <- function(comparison) length(comparison$estimate) / 2 + 1

contrast_row <- function(comparison) {
  top <- level_count(comparison)
  ratio <- ratio_interval(comparison, top)
  data.frame(
    as.list(difference_interval(comparison, top)),
    chance = if (comparison$valued) policy_risks(comparison$estimate)[top] else NA,
    chance_against = if (comparison$valued) reference_risks(comparison$estimate)[top] else NA,
    ratio = ratio[["estimate"]],
    ratio_lower = ratio[["lower"]],
    ratio_upper = ratio[["upper"]],
    floored = comparison$floored
  )
}

# One policy against no treatment and against observed practice: in each group, and between groups.
contrast_rows <- function(compare, policy, groups, tau) {
  rows <- NULL
  for (against in setdiff(c("Treat no one", "Observed practice"), policy)) {
    comparisons <- lapply(groups, function(group) compare(policy, against, group))
    for (subgroup in names(groups)) {
      rows <- rbind(rows, data.frame(policy, against, subgroup, contrast_row(comparisons[[subgroup]])))
    }
    first <- comparisons[[1]]
    for (name in names(groups)[-1]) {
      gap <- subgroup_interval(first, comparisons[[name]], level_count(first), tau)
      rows <- rbind(rows, data.frame(policy, against, subgroup = paste(name, "minus", names(groups)[1]), as.list(gap),
                                     chance = NA, chance_against = NA, ratio = NA, ratio_lower = NA,
                                     ratio_upper = NA, floored = FALSE))
    }
  }
  rows
}

# A regime against observed practice. `level` counts the outcome's levels from 1.
value_rows <- function(regime, comparison) {
  top <- level_count(comparison)
  row <- function(measure, level, interval) data.frame(regime, measure, level, as.list(interval))
  rows <- NULL
  for (level in seq_len(top)) {
    rows <- rbind(rows, row("probability", level, risk_interval(comparison, level)))
    rows <- rbind(rows, row("difference", level, difference_interval(comparison, level)))
  }
  rows <- rbind(rows, row("odds_ratio_top", top, odds_ratio_interval(comparison, top - 1)))
  rbind(rows, row("odds_ratio_any", 2, odds_ratio_interval(comparison, 1)))
}

# The `contrasts`, and the `value` of always giving each configuration. `conditions` are the named policies'.
policy_tables <- function(samples, design, table, conditions, subgroups) {
  tau <- perturbations(design)$tau
  no_one <- list("Treat no one" = treat_if("FALSE"))
  modifiers <- c(lapply(conditions, condition_modifier), lapply(subgroups, subgroup_modifier))
  conditions <- c(conditions, "Treat everyone" = "TRUE")
  configurations <- samples[[1]]$stages[[1]]$configurations
  labels <- sprintf("Always (%s)", apply(configurations, 1, paste, collapse = ","))
  fixed <- setNames(lapply(seq_along(labels), always), labels)

  # The whole sample's rows come from one model, with every condition and every subgroup variable.
  policies <- c(lapply(conditions, treat_if), no_one)
  compare <- policy_comparer(samples, design, modifiers, c(policies, fixed))
  everybody <- rep(TRUE, nrow(table))
  value <- NULL
  for (regime in labels) value <- rbind(value, value_rows(regime, compare(regime, "Observed practice", everybody)))
  contrasts <- NULL
  for (policy in names(policies)) contrasts <- rbind(contrasts, contrast_rows(compare, policy, list(All = everybody), tau))

  # A subgroup's come from one with just its variable, the policy's condition and their product.
  for (policy in names(conditions)) {
    for (variable in subgroups) {
      condition <- conditions[[policy]]
      modifiers <- list(condition_modifier(condition), subgroup_modifier(variable), product_modifier(condition, variable))
      compare <- policy_comparer(samples, design, modifiers, c(policies[policy], no_one))
      groups <- subgroups_of(variable, table)
      contrasts <- rbind(contrasts, contrast_rows(compare, policy, groups, tau))
      if (policy == "Treat everyone") contrasts <- rbind(contrasts, contrast_rows(compare, "Treat no one", groups, tau))
    }
  }
  list(contrasts = contrasts, value = value)
}

blip_rows <- function(stages, blips) {
  se <- ifelse(blips$has_interval, sqrt(diag(blips$covariance)), NA)
  data.frame(blip_terms(stages), estimate = blips$estimate, se)
}
