"""Every guess about what a table means. `options.GUESSES` names them, and `no_guess` turns one off.

A rule in `rows` or `cells` changes what is read, with a notice. One in `columns` only warns.
"""
