# The posterior of one row's own mean, by brute force on a fine grid. Run here: Rscript posterior.R
# The linear predictor has a normal prior. With nu above 0, the row has a gamma or beta effect of its own.
cases <- read.csv(text = "family,y,trials,nu,centre,variance
poisson,0,1,0,0.5,0.3
poisson,6,1,0,3,0.1
poisson,900,1,0,6.5,0.05
negbin,0,1,2,0,0.2
negbin,6,1,7.7,3,0.08
negbin,40,1,1.5,1,0.5
binomial,0,12,0,-1,0.4
binomial,30,40,0,0,0.2
betabinomial,1,25,30,-2,0.1
betabinomial,70,90,8,0,0.3")
one <- function(family, y, trials, nu, centre, variance) {
  s <- centre + sqrt(variance) * seq(-12, 12, length = 6001)
  mean <- if (grepl("binomial", family)) trials * plogis(s) else exp(s)
  a <- nu * plogis(s) + y; b <- nu * plogis(-s) + trials - y
  # The likelihood, then given s the first two moments of the row's own mean, and the distribution function of its link.
  given <- switch(family,
    negbin = list(dnbinom(y, mu = mean, size = nu), (nu + y) / (1 + nu / mean), (nu + y) * (nu + y + 1) / (1 + nu / mean)^2,
                  function(t) pgamma(exp(t), nu + y, 1 + nu / mean)),
    betabinomial = list(exp(lbeta(a, b) - lbeta(nu * plogis(s), nu * plogis(-s))), trials * a / (a + b),
                        trials^2 * a * (a + 1) / (a + b) / (a + b + 1), function(t) pbeta(plogis(t), a, b)),
    list(if (family == "poisson") dpois(y, mean) else dbinom(y, trials, mean / trials), mean, mean^2,
         function(t) pnorm(t, s, s[2] - s[1])))
  weight <- dnorm(s, centre, sqrt(variance)) * given[[1]]
  weight <- weight / sum(weight)
  own <- given[[2]]; square <- given[[3]]
  below <- function(t) sum(weight * given[[4]](t))
  bound <- function(p) uniroot(function(t) below(t) - p, c(-30, 30), tol = 1e-9)$root
  c(mean = sum(weight * own), sd = sqrt(sum(weight * square) - sum(weight * own)^2), lo = bound(0.025), hi = bound(0.975))
}
write.csv(cbind(cases, signif(t(do.call(mapply, c(one, cases))), 6)), "posterior.csv", row.names = FALSE, quote = FALSE)
