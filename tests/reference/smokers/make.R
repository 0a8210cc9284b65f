# Writes this folder: synthetic smokers, alone and in pairs, and R's answers. Run it from tests/reference.
suppressMessages(library(survey))
set.seed(1)

# Those who have quit may vape too, but have no decision. `home` is what a household shares.
follow <- function(home) {
  n <- length(home); chance <- function(logit) rbinom(n, 1, plogis(logit))
  d <- data.frame(x = round(rnorm(n), 1), young = chance(0), school = sample(3, n, TRUE), vape0 = chance(home - 1))
  smoker <- chance(2.5)
  for (j in 1:3) {
    plan <- chance(d$x / 2)
    vape <- chance(home + d$x / 3 + d$young / 2 + plan / 2 + d[[paste0("vape", j - 1)]] - 1.2)
    d[paste0(c("smoker", "plan", "vape"), j)] <- list(smoker, plan, vape)
    smoker <- 1 - chance(ifelse(smoker == 1, d$x / 2 + plan / 2 + vape * (1.2 * d$young - 0.5) - 1.7, 0.7))
  }
  cbind(d, quit = 1 - smoker)
}

# Fay's replicates, with rho 0.3, from 15 strata of two PSUs.
write_weighted <- function(d, name) {
  row <- seq_len(nrow(d)); weight <- 10 * sample(5:20, nrow(d), TRUE)
  design <- svydesign(~psu, strata = ~stratum, weights = weight, nest = TRUE,
                      data = data.frame(stratum = row %% 15, psu = row %% 2))
  W <- round(weights(as.svrepdesign(design, "Fay", fay.rho = 0.3), "analysis"))
  colnames(W) <- paste0("weight", seq_len(ncol(W)))
  write.csv(cbind(d, weight, W), gzfile(name), row.names = FALSE, quote = FALSE, na = "")
}

home <- rnorm(800); s <- follow(home); r <- follow(home)
pairs <- cbind(setNames(s, paste0(names(s), "_s")), setNames(r, paste0(names(r), "_r")),
               setNames(s + r, paste0(names(s), "_h")), utility = 1 + s$quit + r$quit)
write_weighted(pairs, "smokers/pairs.csv.gz")

people <- follow(rnorm(1000))
people$progress <- ifelse(people$quit == 1, 3, 1) + rbinom(1000, 1, plogis(people$x / 2))
for (j in 1:3) people[people[[paste0("smoker", j)]] == 0, paste0("plan", j)] <- NA
write_weighted(people, "smokers/people.csv.gz")

runs <- rbind(expand.grid(case = "smoking_pairs", outcome = "utility", pseudo = c("expected", "shift")),
              expand.grid(case = "smokers", outcome = c("quit", "progress"), pseudo = c("expected", "shift")),
              expand.grid(case = c("anyone", "last_smokers"), outcome = c("quit", "progress"), pseudo = "expected"))
blips <- lapply(split(runs, seq_len(nrow(runs))), function(run) {
  out <- tempfile(); data <- if (run$case == "smoking_pairs") "smokers/pairs.csv.gz" else "smokers/people.csv.gz"
  stopifnot(0 == system(paste("Rscript oracle.R", run$case, data, out,
                              "none,independent,ipw,overlap,adjusted,orthogonal 0 16", run$pseudo, run$outcome)))
  cbind(run, read.csv(out), row.names = NULL)
})
write.csv(do.call(rbind, blips), "smokers/blips.csv", row.names = FALSE, quote = FALSE)
