# Plain regressions of generated data, and the delta method's answers for them. Run here: Rscript delta.R
set.seed(1)
n <- 240
d <- data.frame(x = round(rnorm(n), 3), z = round(runif(n), 3), size = sample(20:60, n, TRUE))
eta <- 0.3 * d$x - 0.6 * d$z
d$poisson <- rpois(n, d$size * exp(eta - 2))
d$negbin <- rnbinom(n, mu = d$size * exp(eta - 2), size = 3)
d$binomial <- rbinom(n, d$size, plogis(eta))
d$gaussian <- round(eta + rnorm(n), 3)
write.csv(d, "rows.csv", row.names = FALSE, quote = FALSE)

fits <- list(
  poisson = glm(poisson ~ x + z + offset(log(size)), poisson, d),
  negbin = MASS::glm.nb(negbin ~ x + z + offset(log(size)), d),
  binomial = glm(cbind(binomial, size - binomial) ~ x + z, binomial, d),
  gaussian = glm(gaussian ~ x + z, gaussian, d))
moved <- transform(d, x = 0.8 * x - 0.3)
first <- seq_len(n) <= n / 3
answers <- lapply(names(fits), function(name) {
  fit <- fits[[name]]; link <- family(fit)
  size <- if (name == "gaussian") 1 else d$size
  # Each row's mean, then its gradient in the coefficients.
  means <- function(rows) {
    X <- model.matrix(~ x + z, rows); eta <- drop(X %*% coef(fit))
    size * cbind(link$linkinv(eta), link$mu.eta(eta) * X)
  }
  delta <- function(m) { s <- colSums(m); c(s[1], sqrt(drop(s[-1] %*% vcov(fit) %*% s[-1]))) }
  c(delta(means(moved) - means(d)), delta(means(d)[first, ]), 0.5 * c(coef(fit)[3], sqrt(vcov(fit)[3, 3])))
})
answers <- signif(do.call(rbind, answers), 6)
colnames(answers) <- c("change", "change_se", "total", "total_se", "effect", "effect_se")
write.csv(data.frame(family = names(fits), answers), "delta.csv", row.names = FALSE, quote = FALSE)
