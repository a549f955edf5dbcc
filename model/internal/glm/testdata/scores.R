# Writes scores.csv: Rscript scores.R > scores.csv
# Counts are scored by the package surveillance. The rest follow the scores' definitions.
suppressMessages(library(surveillance))
row <- function(family, y, mean, variance, trials, dispersion, odd, log_score, crps)
  data.frame(family, y, mean, variance, trials, dispersion, odd, log_score, crps)
ranked <- function(mass, y) sum((cumsum(mass) - (seq_along(mass) - 1 >= y))^2)

count <- function(y, mean, variance = 0, size = Inf, odd = 0) {
  mu <- mean * exp(variance / 2)
  alpha <- (1 + 1 / size) * exp(variance) - 1
  matched <- if (alpha > 0) 1 / alpha
  scores <- c(logs(y, mu, matched), rps(y, mu, matched))
  if (odd > 0) {
    k <- 0:1e6
    mass <- (1 - odd) * dnbinom(k, mu = mu, size = 1 / alpha) + odd * dnbinom(k, mu = mu, size = 1 / (36 * alpha + 35 / mu))
    scores <- c(-log(mass[y + 1]), ranked(mass, y))
  }
  row(if (is.finite(size)) "negbin" else "poisson", y, mean, variance, 1, if (is.finite(size)) size else 0, odd, scores[1], scores[2])
}

successes <- function(y, mean, trials, variance = 0) {
  k <- 0:trials
  mass <- dbinom(k, trials, mean / trials)
  if (variance > 0) {
    chances <- plogis(qlogis(mean / trials) + c(-1, 0, 1) * sqrt(3 * variance))
    p <- weighted.mean(chances, c(1, 4, 1))
    total <- p * (1 - p) / (weighted.mean(chances^2, c(1, 4, 1)) - p^2) - 1
    mass <- exp(lchoose(trials, k) + lbeta(k + p * total, trials - k + (1 - p) * total) - lbeta(p * total, (1 - p) * total))
  }
  row("binomial", y, mean, variance, trials, 0, 0, -log(mass[y + 1]), ranked(mass, y))
}

normal <- function(y, mean, sigma, variance = 0, odd = 0) {
  mixed <- function(f, x) (1 - odd) * f(x, mean, sqrt(sigma^2 + variance)) + odd * f(x, mean, 6 * sqrt(sigma^2 + variance))
  area <- function(f, from, to) integrate(f, from, to, rel.tol = 1e-11)$value
  crps <- area(function(x) mixed(pnorm, x)^2, -Inf, y) + area(function(x) (1 - mixed(pnorm, x))^2, y, Inf)
  row("gaussian", y, mean, variance, 1, sigma, odd, -log(mixed(dnorm, y)), crps)
}

write.csv(row.names = FALSE, quote = FALSE, rbind(
  count(0, 0.01), count(3, 0.01), count(2, 3.7), count(60, 3.7), count(5100, 5000), count(1001000, 1e6), count(9, 4, 0.3),
  count(0, 0.2, size = 0.1), count(14, 0.2, size = 0.1), count(30, 12, size = 2), count(0, 800, size = 0.5),
  count(900, 5000, size = 2), count(7, 12, 0.5, size = 8), count(4, 3, size = 1e6), count(70, 3, 0.1, size = 5, odd = 0.02),
  count(0, 0.05, 0.4, odd = 0.01),
  successes(1, 0.3, 1), successes(0, 0.3, 1, 0.8), successes(9, 6, 20), successes(20, 18, 20, 1), successes(3, 2, 400, 0.2),
  successes(30200, 3e4, 1e5), successes(99000, 7e4, 1e5, 2),
  normal(1, 0, 1), normal(-7, 3, 2, 1.5), normal(30, 1, 1, 0.2, 0.03), normal(1.5, 1, 1, 0.2, 0.03)))
