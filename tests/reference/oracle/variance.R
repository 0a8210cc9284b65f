# Replicate variances and Rubin's rules (docs/inference.md, "Standard errors").

# The full sample's weights and then the replicates', scaled so that the first have a mean of 1.
weight_columns <- function(table, replicates = Inf) {
  columns <- grep("^weight[0-9]*$", names(table), value = TRUE)
  if (length(columns) == 0) return(matrix(1, nrow(table)))
  as.matrix(table[head(columns, 1 + replicates)]) / mean(table$weight)
}

# Fay's design. Each replicate moves an estimate by tau = 1 - rho times a sampling error.
fay_design <- function(table, rho) {
  weights <- weight_columns(table)
  list(weights = weights, tau = 1 - rho, df = ncol(weights) - 2)
}

# The perturbations of docs/values.md: the replicates, drawn in toward the full sample if tau is 0.735 or more.
perturbations <- function(design) {
  if (design$tau < 0.735) return(design)
  full <- design$weights[, 1]
  design$weights <- full + 0.7 / design$tau * (design$weights - full)
  design$tau <- 0.7
  design
}

# The first row of `estimates` is the full sample's, and the rest are the replicates'.
replicate_covariance <- function(estimates, tau) {
  count <- nrow(estimates) - 1
  covariance <- svrVar(estimates[-1, , drop = FALSE], scale = 1 / (count * tau^2), rscales = rep(1, count),
                       mse = TRUE, coef = estimates[1, ])
  matrix(covariance, ncol(estimates))
}

mean_of_list <- function(values) Reduce(`+`, values) / length(values)

# Equation I1. `estimates` and `covariances` are lists, with an entry for each completed table.
rubins_rules <- function(estimates, covariances) {
  m <- length(estimates)
  within <- mean_of_list(covariances)
  between <- if (m > 1) (1 + 1 / m) * cov(do.call(rbind, estimates)) else 0 * within
  list(estimate = mean_of_list(estimates), within = within, between = between, covariance = within + between)
}

# The same, from each table's matrix of full-sample and replicate estimates.
pool_replicated <- function(by_table, tau) {
  rubins_rules(lapply(by_table, function(rows) rows[1, ]), lapply(by_table, replicate_covariance, tau))
}

# Equation I2: Barnard and Rubin's degrees of freedom.
barnard_rubin <- function(missing_share, between_df, design_df) {
  if (between_df == 0) return(design_df)
  observed_df <- design_df * (design_df + 1) / (design_df + 3) * (1 - missing_share)
  1 / (missing_share^2 / between_df + 1 / observed_df)
}

block_diagonal <- function(blocks) as.matrix(Matrix::bdiag(blocks))

# Applies a function to the eigenvalues of a symmetric matrix.
on_eigenvalues <- function(x, f) {
  decomposition <- eigen(x, symmetric = TRUE)
  decomposition$vectors %*% (f(decomposition$values) * t(decomposition$vectors))
}
