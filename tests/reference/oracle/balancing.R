# One stage's fit (docs/method.md, "Balancing weights" and "The orthogonal fit").
# Here `outcome` and `weights` are those of the stage's own rows.

row_products <- function(x) Reduce(`*`, lapply(seq_len(ncol(x)), function(column) x[, column]))

# The product over the possible configurations other than that received. In a pair with one eligible member,
# the `power` makes it what it would be beside a like, independent partner.
product_of_others <- function(stage, by_configuration, power) {
  lone <- rowSums(stage$eligible) < ncol(stage$eligible)
  product <- row_products(replace(by_configuration, !stage$possible, 1))
  product^ifelse(lone, power, 1) / entry_for(by_configuration, stage$received)
}

balancing_weights <- function(stage, propensity, balancing) {
  joint <- propensity$joint
  switch(balancing,
    none = ,
    orthogonal = 1,
    independent = row_products(replace(abs(stage$treatments - propensity$marginal), !stage$eligible, 1)),
    ipw = 1 / entry_for(joint, stage$received) / rowSums(replace(1 / joint, !stage$possible, 0)),
    overlap = ,
    adjusted = product_of_others(stage, joint, power = 4)
  )
}

fit_stage <- function(stage, outcome, weights, propensity, balancing) {
  weights <- weights * balancing_weights(stage, propensity, balancing)
  fit <- fit_ordinal(stage$design, outcome, weights)
  if (balancing != "adjusted") return(fit)
  kappa <- sapply(stage$counterfactual, information, fit = fit)
  fit_ordinal(stage$design, outcome, weights * product_of_others(stage, kappa, power = 2))
}

# Adds m(x), the sum over a of q_a D_a(x), to the treatment-free columns, less whatever they already hold.
with_centring <- function(stage, q) {
  centring <- 0
  for (a in each_configuration(stage)) centring <- centring + q[, a] * blip_columns(stage, a)
  known <- cbind(1, stage$free)
  # An orthonormal basis gives the same fit, and keeps it well conditioned.
  basis <- qr.Q(qr(cbind(known, new_columns(known, centring))))
  stage$free <- cbind(stage$free, basis[, -seq_len(ncol(known)), drop = FALSE] * sqrt(nrow(known)))
  with_designs(stage)
}

# The orthogonal fit's stage: q_a is proportional to pi_a kappa_a, and the kappas are updated once.
orthogonal_stage <- function(stage, outcome, weights, propensity) {
  centred <- stage
  for (round in 1:2) {
    fit <- fit_ordinal(centred$design, outcome, weights)
    q <- propensity$joint * sapply(centred$counterfactual, information, fit = fit)
    centred <- with_centring(stage, q / rowSums(q))
  }
  centred
}
