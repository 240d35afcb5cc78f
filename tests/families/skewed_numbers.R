# Writes skewed_numbers.json: glmnet's elastic nets. Run it from the top of the repository.
suppressPackageStartupMessages(library(glmnet))
source(file.path("benchmarks", "speed", "families", "families.R"))

set.seed(1)
X <- matrix(round(rnorm(40 * 6), 2), 40)
mean <- exp(0.5 + 0.6 * X[, 1] - 0.4 * X[, 2])
y <- list(
  "negative-binomial" = rnbinom(40, size = 2, mu = mean),
  gamma = round(rgamma(40, 2, 2 / mean), 3),
  tweedie = round(rgamma(40, rpois(40, mean), 1), 3)
)
lambdas <- c(0.3, 0.1, 0.02)
glmnet.control(epsnr = 1e-15, mxitnr = 1000)
coefs <- sapply(names(y), simplify = FALSE, function(name) {
  fit <- glmnet(X, y[[name]], as_family(name), alpha = 0.7, lambda = lambdas, thresh = 1e-20)
  unname(as.matrix(coef(fit)))
})
jsonlite::write_json(list(X = X, y = y, lambdas = lambdas, coefs = coefs),
                     file.path("tests", "families", "skewed_numbers.json"), digits = 9)
