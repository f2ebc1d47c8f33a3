# irace at its default settings, for benchmarks/tuning.py. The task comes as a line of JSON on
# standard input. Each trial is asked for by a line on standard output, and its cost comes back.
suppressMessages(library(irace))
input <- file("stdin", "r")
task <- jsonlite::fromJSON(readLines(input, 1), simplifyVector = FALSE)

declaration <- function(p) {
  if (!is.null(p$choices)) {
    return(sprintf('%s "" c (%s)', p$name, paste(p$choices, collapse = ", ")))
  }
  type <- paste0(if (p$whole) "i" else "r", if (p$log) ",log" else "")
  sprintf('%s "" %s (%s, %s)', p$name, type, format(p$low), format(p$high))
}
digits <- 6
parameters <- readParameters(text = paste(sapply(task$parameters, declaration), collapse = "\n"),
                             digits = digits)
defaults <- as.data.frame(setNames(lapply(task$parameters, `[[`, "default"), parameters$names))

send <- function(...) {
  cat("\n", jsonlite::toJSON(list(...), auto_unbox = TRUE, digits = NA), "\n", sep = "")
  flush(stdout())
}
run_trial <- function(experiment, scenario) {
  send(values = as.list(experiment$configuration), instance = experiment$instance)
  list(cost = as.numeric(readLines(input, 1)))
}
elites <- irace(
  scenario = list(targetRunner = run_trial, instances = seq_len(task$instances),
                  maxExperiments = task$trials, deterministic = TRUE, seed = task$seed,
                  initConfigurations = defaults, digits = digits, logFile = ""),
  parameters = parameters)
send(values = as.list(elites[1, parameters$names, drop = FALSE]))
