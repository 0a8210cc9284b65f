# Writes answers.csv: what R's survey, ordinal and mice packages give on the synthetic reference tables.
suppressMessages({library(ordinal); library(survey); library(mice)})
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

# Korn and Graubard's limits. Each pair of rows is a lower and an upper one.
for (column in c("male_s", "white_r")) for (k in c(-1, 3)) {
  rows <- k < 0 | path$ecig4_h == 2
  subgroup <- fay[rows, ]
  subgroup$degf <- 99  # PATH's convention, in place of the subgroup's rank less one.
  found <- svyciprop(reformulate(column), subgroup, method = "beta")
  keep("korn graubard", paste(column, if (k < 0) "all" else "(1,1)"), confint(found), 0)
}

# Stage 3 with no balancing: its cut-points and its treatment-free part.
free <- "under35_3_h + college3_h + nonhispanic_h + white_h + plan3_h"
blip <- "ecig4_s + I(ecig4_s * under35_3_s) + ecig4_r + I(ecig4_r * under35_3_r) +
  I(ecig4_s * ecig4_r) + I(ecig4_s * ecig4_r * plan3_h)"
model <- function(outcome) as.formula(paste(outcome, "~", free, "+", blip))
logistic <- function(formula, d, w)
  coef(do.call(glm, list(formula, quasibinomial(), d, w / mean(w), epsilon = 1e-12)))
ordinal <- function(d, w) coef(do.call(clm, list(model("ordered(utility)"), data = d,
  weights = w / mean(w), control = clm.control(gradTol = 1e-10))))
cuts <- withReplicates(fay, function(w, d)
  c(logistic(model("I(utility > 1)"), d, w)[7:12], logistic(model("I(utility > 2)"), d, w)[7:12]))
keep("cuts", 1:12, coef(cuts), SE(cuts))
gaps <- cbind(diag(6), -diag(6))
gap <- gaps %*% coef(cuts)
keep("cuts test", "F", t(gap) %*% solve(gaps %*% vcov(cuts) %*% t(gaps), gap) * (99 - 5) / 99 / 6, 0)
found <- withReplicates(fay, function(w, d) ordinal(d, w))
keep("coefficients", 1:7, coef(found)[1:7], SE(found)[1:7])

# Member s's own outcome, with no covariates: own treatment, and then the partner's.
found <- withReplicates(fay, function(w, d) {
  b <- logistic(quit_s ~ ecig4_s * ecig4_r, d, w)
  c(b[2], b[3], plogis(b[1] + b[2]) - plogis(b[1]), plogis(b[1] + b[3]) - plogis(b[1]))
})
keep("members", 1:4, coef(found), SE(found))

# Three completed tables, which differ in one covariate. The tests make the same ones.
fits <- lapply(0:2, function(m) {
  filled <- (seq_len(nrow(path)) - 1) %% 9 == m
  completed <- update(fay, under35_3_s = ifelse(filled, 1 - under35_3_s, under35_3_s))
  withReplicates(completed, function(w, d) ordinal(d, w)[8:13])
})
for (term in 1:6) {
  pooled <- pool.scalar(sapply(fits, coef)[term, ], sapply(fits, SE)[term, ]^2, n = 100, k = 1)
  keep("rubin", term, pooled$qbar, sqrt(pooled$t))
  keep("rubin df and fmi", term, pooled$df, pooled$fmi)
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
