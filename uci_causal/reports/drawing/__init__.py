"""Pictures for print. We place everything ourselves, and Graphviz routes the lines and renders."""
