# The families that glmnet takes as objects, with the parameters in models.py. They are written out
# so that the race needs no package but glmnet.
log_linear <- function(name, variance, half_deviance) {
  family <- poisson()
  family$family <- name
  family$variance <- variance
  family$dev.resids <- function(y, mu, wt) 2 * wt * half_deviance(y, mu)
  family$aic <- function(...) NA
  family
}

as_family <- function(name, alpha = 0.5, p = 1.5) {
  switch(name,
    gamma = Gamma("log"),
    "negative-binomial" = log_linear(name, function(mu) mu + alpha * mu^2, function(y, mu) {
      y * log(pmax(y, 1) / mu) - (y + 1 / alpha) * (log1p(alpha * y) - log1p(alpha * mu))
    }),
    tweedie = log_linear(name, function(mu) mu^p, function(y, mu) {
      mu^(2 - p) / (2 - p) + y * mu^(1 - p) / (p - 1) - y^(2 - p) / ((2 - p) * (p - 1))
    }),
    name
  )
}
