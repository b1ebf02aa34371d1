"""The `uci-causal` command: arguments and printing."""
