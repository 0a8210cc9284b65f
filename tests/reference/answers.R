# Writes answers.csv: what R's survey and ordinal packages give on the synthetic reference tables.
suppressMessages({library(ordinal); library(survey)})
answers <- NULL
keep <- function(topic, name, estimate, se)
  answers <<- rbind(answers, data.frame(topic, name, estimate = c(estimate), se = c(se)))

path <- read.csv("path/households.csv.gz")
replicates <- path[paste0("weight", 1:100)]
supplied <- function(type, mse = TRUE, ...)
  svrepdesign(data = path, weights = ~weight, repweights = replicates, type = type, mse = mse, ...)

fay <- supplied("Fay", rho = 0.3)
for (stage in 1:3) {
  arm <- path[[paste0("ecig", stage + 1, "_s")]] + 2 * path[[paste0("ecig", stage + 1, "_r")]]
  for (k in 0:3) {
    name <- paste(stage, c("(0,0)", "(1,0)", "(0,1)", "(1,1)")[k + 1])
    share <- svymean(as.numeric(arm == k), fay)
    keep("table1 households", name, coef(share), SE(share))
    for (column in c("male_s", "white_r", paste0("plan", stage, "_s"))) {
      found <- svymean(reformulate(column), fay[arm == k, ])
      keep(paste("table1", column), name, coef(found), SE(found))
    }
  }
}

slope <- function(topic, design, statistic) {
  found <- withReplicates(design, statistic)
  keep(topic, "slope", coef(found), SE(found))
}
ordinal_slope <- function(w, d)
  coef(clm(ordered(utility) ~ ecig4_h, data = d, weights = w / mean(w)))[["ecig4_h"]]
slope("supplied fay, mean", supplied("Fay", FALSE, rho = 0.3), ordinal_slope)
slope("supplied brr", supplied("BRR"), ordinal_slope)
slope("supplied jk1", supplied("JK1", scale = 0.99), ordinal_slope)
slope("supplied jkn", supplied("JKn", scale = 1, rscales = rep(c(0.5, 0.75), 50)), ordinal_slope)
slope("supplied bootstrap", supplied("bootstrap"), ordinal_slope)
slope("supplied sdr", supplied("successive-difference"), ordinal_slope)

row <- seq_len(nrow(path)) - 1
path$stratum <- row %% 20
path$two <- (row %/% 20) %% 2
path$several <- (row %/% 20) %% (2 + path$stratum %% 3)
path$cluster <- row %% 40
design <- function(psu, strata = ~stratum)
  svydesign(ids = psu, strata = strata, weights = ~weight, data = path, nest = TRUE)
built <- function(...) as.svrepdesign(..., mse = TRUE)
slope("built jkn", built(design(~several), "JKn"), ordinal_slope)
slope("built jk1", built(design(~cluster, NULL), "JK1"), ordinal_slope)
slope("built jkn, subset", subset(built(design(~several), "JKn"), several > 0 | stratum > 5), ordinal_slope)
total <- function(topic, design) { found <- svytotal(~quit_h, design); keep(topic, "total", coef(found), SE(found)) }
total("built fay", built(design(~two), "Fay", fay.rho = 0.3))
total("built brr", built(design(~two), "BRR"))
total("linearised", design(~several))
found <- svyglm(quit_s ~ ecig4_h, design(~1, NULL), family = quasibinomial(), epsilon = 1e-12)
keep("sandwich", "slope", coef(found)[2], SE(found)[2])

study <- read.csv("study1/households.csv.gz")
outcomes <- list(`2` = study$utility > 1, `4` = study$utility + study$x4_s, `5` = study$utility + study$x4_h)
for (levels in names(outcomes)) {
  y <- ordered(outcomes[[levels]])
  found <- clm(y ~ x1_s + x1_r + x3_s + x3_r + a_s + I(a_s * x1_s) + a_r + I(a_r * x1_r) +
                 I(a_s * a_r) + I(a_s * a_r * x3_h), data = study, control = clm.control(gradTol = 1e-10))
  keep(paste(levels, "levels"), names(coef(found)), coef(found), sqrt(diag(vcov(found))))
}
write.csv(format(answers, digits = 12, trim = TRUE), "answers.csv", row.names = FALSE)
