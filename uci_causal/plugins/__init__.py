"""Our tests and estimator inside other libraries: `plugins.pgmpy` and `plugins.causallearn`."""
