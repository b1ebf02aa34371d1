"""Tests on the residuals of X and Y given Z: from the means of Z's strata, or from a regression on Z."""
