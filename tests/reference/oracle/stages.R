# A stage's columns (docs/method.md, "One stage"). A stage holds only the `rows` in which someone is eligible.
# A configuration is a row number of the stage's `configurations`: (0,0), (1,0), (0,1), (1,1); or 0, 1.

formula_matrix <- function(terms, table) model.matrix(as.formula(paste("~", terms)), table)

# The outcome as a matrix, with a column for each level. A pseudo-utility has fractions in place of 0 and 1.
outcome_indicators <- function(outcome) {
  level <- as.integer(factor(outcome))
  diag(max(level))[level, ]
}

# The table as one member sees it: their own x_s or x_r is also there as x.
member_view <- function(table, member) {
  columns <- table[grep(paste0("_", member, "$"), names(table))]
  cbind(setNames(columns, sub("_.$", "", names(columns))), table)
}

# Whether each member, a column, meets a condition. A blank does not.
meets <- function(condition, views) {
  for_member <- function(view) rep_len(eval(str2lang(condition), view), nrow(view)) %in% TRUE
  do.call(cbind, lapply(views, for_member))
}

# From each member's 0 or 1 to the household's configuration.
configuration_of <- function(treatments) drop(1 + treatments %*% seq_len(ncol(treatments)))

prepare_stage <- function(model, table) {
  is_pair <- length(model$blip) == 3
  views <- if (is_pair) list(member_view(table, "s"), member_view(table, "r")) else list(table)
  rows <- which(rowSums(meets(model$eligible, views)) > 0)
  table <- table[rows, ]
  views <- lapply(views, function(view) view[rows, ])
  eligible <- meets(model$eligible, views)
  treatments <- ifelse(eligible, sapply(views, `[[`, model$treatment), 0)
  configurations <- if (is_pair) rbind(c(0, 0), c(1, 0), c(0, 1), c(1, 1)) else cbind(0:1)
  # The members whom each part of the blip treats. A part applies only where they are all eligible.
  treats <- if (is_pair) list(s = 1, r = 2, both = 1:2) else list(own = 1)
  applies <- lapply(treats, function(members) rowSums(!eligible[, members, drop = FALSE]) == 0)
  eligible_members <- lapply(seq_along(views), function(member) views[[member]][eligible[, member], ])
  with_designs(list(
    rows = rows,
    views = views,
    eligible = eligible,
    treatments = treatments,
    received = configuration_of(treatments),
    configurations = configurations,
    possible = (!eligible) %*% t(configurations) == 0,
    treats = treats,
    applies = applies,
    free = formula_matrix(model$free, table)[, -1, drop = FALSE],
    tailoring = Map(function(terms, rows) formula_matrix(terms, table) * rows, model$blip, applies),
    propensity_columns = do.call(rbind, lapply(eligible_members, formula_matrix, terms = model$propensity)),
    association_columns = if (is_pair) formula_matrix(model$association, table)
  ))
}

# D_a(x): the blip's columns, with each household in the given configuration.
blip_columns <- function(stage, configuration) {
  treated <- stage$configurations[rep_len(configuration, length(stage$rows)), , drop = FALSE]
  part <- function(columns, members) columns * (rowSums(treated[, members, drop = FALSE]) == length(members))
  unname(do.call(cbind, Map(part, stage$tailoring, stage$treats)))
}

each_configuration <- function(stage) seq_len(nrow(stage$configurations))

blip_width <- function(stage) sum(sapply(stage$tailoring, ncol))

# Adds the outcome model's columns: as observed, and under each configuration. The blip's come last.
with_designs <- function(stage) {
  design_under <- function(configuration) unname(cbind(stage$free, blip_columns(stage, configuration)))
  stage$design <- design_under(stage$received)
  stage$counterfactual <- lapply(each_configuration(stage), design_under)
  stage
}

# From a matrix with a column for each configuration, each household's entry for its own.
entry_for <- function(by_configuration, configuration) {
  by_configuration[cbind(seq_along(configuration), configuration)]
}

# The `candidates` that are no combination of the `known` columns, or of earlier candidates.
new_columns <- function(known, candidates) {
  decomposition <- qr(cbind(known, candidates))
  independent <- decomposition$pivot[seq_len(decomposition$rank)]
  candidates[, independent[independent > ncol(known)] - ncol(known), drop = FALSE]
}

# A row for each blip coefficient, in the order in which the stages' estimates are joined.
blip_terms <- function(stages) {
  terms <- NULL
  for (j in seq_along(stages)) {
    for (component in names(stages[[j]]$tailoring)) {
      term <- sub("(Intercept)", "Intercept", colnames(stages[[j]]$tailoring[[component]]), fixed = TRUE)
      terms <- rbind(terms, data.frame(stage = j, component, term))
    }
  }
  terms
}
