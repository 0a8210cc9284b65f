# Synthetic stacked trials, and the survey package's answers for one stage of them.
# Run from this folder: Rscript make.R
suppressMessages(library(survey))
set.seed(27)

# 300 people, in 15 strata of two PSUs, each in up to three trials with weights of their own.
people <- data.frame(id = 1:300, stratum = sample(15, 300, TRUE), side = sample(c(-1, 1), 300, TRUE),
                     young = rbinom(300, 1, 0.5), trait = rnorm(300), base = runif(300, 1, 3))
d <- merge(people, data.frame(start = 1:3))
d <- d[runif(nrow(d)) < 0.8, ]
d$vapes <- rbinom(nrow(d), 1, plogis(-0.6 + 0.5 * d$young + d$trait))
latent <- 0.2 * d$start + d$vapes * (0.3 + 0.5 * d$young) + d$trait + rlogis(nrow(d))
d$status <- 1 + (latent > 0) + (latent > 1.5)
d$quit <- as.integer(d$status == 3)
d$weight <- round(d$base * runif(nrow(d), 1, 1 + 0.2 * d$start), 2)
signs <- 2 * hadamard(15) - 1
for (k in 1:16) d[[paste0("weight", k)]] <- round(d$weight * (1 + 0.7 * d$side * signs[k, d$stratum + 1]), 3)
d <- d[setdiff(names(d), c("stratum", "side", "trait", "base"))]
write.csv(d, gzfile("people.csv.gz"), row.names = FALSE)

fay <- svrepdesign(data = d, weights = ~weight, repweights = "weight[0-9]+", type = "Fay", rho = 0.3, mse = TRUE)
clustered <- svydesign(ids = ~id, weights = ~weight, data = d)
terms <- "~ factor(start) + young + vapes + vapes:young"
logistic <- function(design) {
  svyglm(as.formula(paste("quit", terms)), design, family = quasibinomial(), control = glm.control(1e-14, 100))
}
# svyolr passes no `control` to the replicates, whose optimiser would stop at about 1e-6.
invisible(suppressMessages(trace("optim", quote(control <- list(reltol = 1e-16, maxit = 1e4)), print = FALSE, where = asNamespace("MASS"))))
fits <- list(
  svyglm_replicates = logistic(fay),
  svyglm_clusters = logistic(clustered),
  svyolr_replicates = svyolr(as.formula(paste("ordered(status)", terms)), fay)
)
blips <- c("vapes", "young:vapes")
answers <- do.call(rbind, lapply(names(fits), function(name) {
  data.frame(fit = name, term = c("Intercept", "young"), estimate = coef(fits[[name]])[blips],
             se = sqrt(diag(vcov(fits[[name]])))[match(blips, names(coef(fits[[name]])))])
}))
write.csv(answers, "blips.csv", row.names = FALSE)
