# Censoring weights (docs/missing-data.md, "Dropout").

# The `design` of the rows that were followed to the end: each set of weights, over its own probabilities of staying.
# `lost_after` is the stage after which each of the `table`'s rows was lost, or 0. Each stage has a formula and a model.
censored_design <- function(design, table, lost_after, formulas, models) {
  followed <- lost_after == 0
  # Rows with no decision are sure to stay if none of them is lost, as after an event.
  at_risk <- lapply(seq_along(formulas), function(j) {
    seen <- followed | lost_after >= j
    deciding <- seq_len(nrow(table)) %in% prepare_stage(models[[j]], table)$rows
    if (any(lost_after[!deciding] == j)) seen else seen & deciding
  })
  reweigh <- function(weights) {
    staying <- rep(1, nrow(table))
    for (j in seq_along(formulas)) {
      rows <- at_risk[[j]]
      fit <- fit_logistic(formula_matrix(formulas[[j]], table[rows, ]), lost_after[rows] != j, weights[rows])
      staying[rows] <- staying[rows] * fit$fitted.values
    }
    (weights / staying)[followed]
  }
  design$weights <- apply(design$weights, 2, reweigh)
  design
}
