# Writes oracle.csv, which holds generated data, and oracle.json, which holds glmmTMB's and mgcv's fits to them.
# usage: Rscript oracle.R        Needs: r-cran-glmmtmb r-cran-mgcv r-cran-jsonlite
suppressMessages({library(glmmTMB); library(mgcv); library(jsonlite)})
set.seed(1)
n <- 120; trials <- 20
d <- data.frame(east = round(runif(n), 3), north = round(runif(n), 3), x = round(rnorm(n), 3), group = rep(0:11, each = 10))
near <- drop(t(chol(exp(-as.matrix(dist(d[1:2])) / 0.1))) %*% rnorm(n))
truths <- list(
  clusters = 1 + rnorm(12, sd = 0.5)[d$group + 1] + (0.4 + rnorm(12, sd = 0.3)[d$group + 1]) * d$x,
  fine = 1 + 0.4 * d$x + 0.6 * near,
  surface = 1 + 0.4 * d$x + sin(4 * d$east) * cos(3 * d$north))
draws <- list(
  gaussian = function(eta) round(rnorm(n, eta, 0.4), 3),
  poisson = function(eta) rpois(n, exp(eta)),
  negbin = function(eta) rnbinom(n, mu = exp(eta), size = 4),
  binomial = function(eta) rbinom(n, trials, plogis(eta)),
  `beta-binomial` = function(eta) rbinom(n, trials, rbeta(n, 10 * plogis(eta), 10 * plogis(-eta))))
families <- list(gaussian = gaussian(), poisson = poisson(), negbin = nbinom2(), binomial = binomial(), `beta-binomial` = betabinomial())
extra <- data.frame(position = numFactor(d$east, d$north), all = factor(1), g = factor(d$group))

fits <- list()
for (part in names(truths)) for (family in names(draws)) {
  if (part == "surface" && family == "beta-binomial") next # mgcv has no such family
  column <- paste(part, family); y <- d[[column]] <- draws[[family]](truths[[part]])
  if (grepl("binomial", family)) y <- cbind(y, trials - y)
  if (part == "surface") {
    m <- gam(y ~ x + s(east, north, k = 40), data = d, family = if (family == "negbin") nb() else families[[family]], method = "REML")
    fit <- list(slope = coef(m)[["x"]], se = sqrt(vcov(m)["x", "x"]), eta = as.vector(predict(m)), eta_se = as.vector(predict(m, se.fit = TRUE)$se.fit))
  } else {
    formula <- if (part == "fine") y ~ x + exp(position + 0 | all) else y ~ x + (1 | g) + (0 + x | g)
    m <- glmmTMB(formula, data = cbind(d, extra), family = families[[family]], REML = TRUE)
    # theta holds logs of standard deviations, and for the exponential covariance then the log of its range.
    fit <- list(slope = fixef(m)$cond[["x"]], se = sqrt(vcov(m)$cond["x", "x"]), theta = unname(getME(m, "theta")),
                dispersion = if (family %in% c("poisson", "binomial")) 0 else sigma(m), loglik = as.numeric(logLik(m)))
  }
  fits[[length(fits) + 1]] <- c(list(part = part, family = family), fit)
}
write.csv(d, "oracle.csv", row.names = FALSE)
writeLines(c("[", paste(sapply(fits, toJSON, auto_unbox = TRUE, digits = I(6)), collapse = ",\n"), "]"), "oracle.json")
