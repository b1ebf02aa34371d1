"""Every guess about what a table means. `options.GUESSES` names them, and `no_guess` turns one off.

The rules in `rows` and `values` change what is read, with a notice, and replicate weights are left out.
The others only warn, and only they may look at a column's name, through `names`.
"""
