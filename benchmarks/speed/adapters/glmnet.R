# glmnet, as a worker that speaks the protocol described in serve.py.
suppressPackageStartupMessages(library(glmnet))
source(file.path("benchmarks", "speed", "families", "families.R"))

read_problem <- function(folder) {
  numbers <- function(name, what = "double") {
    file <- file.path(folder, name)
    if (file.exists(file)) readBin(file, what, file.size(file) / c(double = 8, integer = 4)[[what]])
  }
  about <- scan(file.path(folder, "about"), "", quiet = TRUE)
  shape <- as.integer(about[1:2])
  x <- if (about[4] == "sparse") {
    new("dgCMatrix", x = numbers("data"), i = numbers("indices", "integer"),
        p = numbers("indptr", "integer"), Dim = shape)
  } else {
    `dim<-`(numbers("X"), shape)  # matrix() would make a copy
  }
  y <- numbers("y")
  if (about[3] == "cox") y <- matrix(y, shape[1], dimnames = list(NULL, c("time", "status")))
  list(x = x, y = y, family = about[3], lambdas = numbers("lambdas"),
       alpha = as.numeric(about[5]))
}

tasks <- list(
  path = function(problem, variant, tol) {
    family <- as_family(problem$family)
    glmnet.control(fdev = 0, devmax = 1)
    if (!is.character(family)) glmnet.control(epsnr = as.numeric(tol), mxitnr = 100)
    on.exit(glmnet.control(factory = TRUE))
    glmnet(problem$x, problem$y, family, lambda = problem$lambdas, standardize = FALSE,
           alpha = problem$alpha, thresh = as.numeric(tol), maxit = 1e7,
           type.gaussian = if (variant == "covariance") variant else "naive")
  },
  cross_validate = function(problem, ...) {
    set.seed(0)
    cv.glmnet(problem$x, problem$y, family = problem$family)
  }
)

# An array of (intercept, features) x class x lambda.
coefficients <- function(problem, fit) {
  count <- length(fit$lambda)
  if (count < length(problem$lambdas)) stop("the path ended after ", count, " values of lambda")
  classes <- if (problem$family == "multinomial") coef(fit) else list(coef(fit))
  stacked <- do.call(rbind, lapply(classes, as.matrix))
  if (problem$family == "cox") rbind(0, stacked) else stacked
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, "\t")[[1]]
  answer <- tryCatch({
    seconds <- NULL
    switch(words[1],
      load = problem <- read_problem(words[2]),
      run = {
        fit <- NULL
        start <- Sys.time()
        fit <- tasks[[words[2]]](problem, words[3], words[4])
        seconds <- as.numeric(Sys.time() - start, units = "secs")
      },
      save = writeBin(as.vector(coefficients(problem, fit)), words[2]),
      release = {
        fit <- NULL
        gc()
      }
    )
    paste("ok", seconds)
  }, error = function(error) paste("error", gsub("\\s+", " ", conditionMessage(error))))
  cat("\n@ ", answer, "\n", sep = "")
  flush(stdout())
}
