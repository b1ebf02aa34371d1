"""Our test and our estimator for pgmpy."""

from uci_causal.plugins.pgmpy._estimator import UCIPC, held_out_likelihood
from uci_causal.plugins.pgmpy._independence import UCITest, register

__all__ = ["UCIPC", "UCITest", "held_out_likelihood", "register"]
