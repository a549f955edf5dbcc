# The posterior of one row's own mean, by brute force on a fine grid. Run here: Rscript posterior.R
# The linear predictor has a normal prior. With nu above 0, a gamma (negbin) or beta (binomial) effect multiplies it.
cases <- read.csv(text = "family,y,trials,nu,centre,variance
poisson,0,1,0,0.5,0.3
poisson,6,1,0,3,0.1
poisson,900,1,0,6.5,0.05
negbin,0,1,2,0,0.2
negbin,6,1,7.7,3,0.08
negbin,40,1,1.5,1,0.5
binomial,0,12,0,-1,0.4
binomial,30,40,0,0,0.2")
one <- function(family, y, trials, nu, centre, variance) {
  s <- centre + sqrt(variance) * seq(-12, 12, length = 6001)
  mean <- if (family == "binomial") trials * plogis(s) else exp(s)
  weight <- dnorm(s, centre, sqrt(variance)) * switch(family,
    poisson = dpois(y, mean), negbin = dnbinom(y, mu = mean, size = nu), binomial = dbinom(y, trials, mean / trials))
  weight <- weight / sum(weight)
  # The distribution function of the link of the row's own mean.
  below <- function(t) sum(weight * if (nu > 0) pgamma(exp(t), nu + y, 1 + nu / mean) else pnorm(t, s, s[2] - s[1]))
  own <- if (nu > 0) (nu + y) / (1 + nu / mean) else mean
  square <- if (nu > 0) own^2 * (1 + 1 / (nu + y)) else mean^2
  bound <- function(p) uniroot(function(t) below(t) - p, c(-30, 30), tol = 1e-9)$root
  c(mean = sum(weight * own), sd = sqrt(sum(weight * square) - sum(weight * own)^2), lo = bound(0.025), hi = bound(0.975))
}
write.csv(cbind(cases, signif(t(do.call(mapply, c(one, cases))), 6)), "posterior.csv", row.names = FALSE, quote = FALSE)
