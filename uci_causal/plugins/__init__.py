"""Our tests and estimators inside other libraries: `pgmpy`, `sklearn` and `causallearn`."""
