"""How well a column's parents explain it. Each score has a file here, and its formula at the top."""
