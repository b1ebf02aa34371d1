"""Every tuned number of the default search. They were chosen on the benchmarks' `--tuning` samples.

The coefficients that the calibration benchmark fits are in `weighing/calibration.py`.
"""

# The screen
FIRST_BAR = 2  # times α over the columns: pairs grow with their square, and true links in proportion
LATER_BAR = 0.3  # times α. These links were selected for looking dependent, so α would keep too many
STRONG_Z = 8.0  # the separation of a pair this dependent must be plausible; weaker ones are too noisy to ask
SCREEN_DEPTH, SCREEN_POOL = 2, 4  # a deeper or wider screen left the search no more accurate

# Candidate parents for the model of tables
MOST_PARENTS = 8
SCREENED_IN = 0.3  # the prior log-odds of a link that the screen kept
SCREENED_OUT, SCREENED_OUT_FALL = -2.6, 0.3  # of any other: the first, less the second × log(columns)
FURTHER, FURTHER_AT_ONE_ROW = 5, 180  # other partners: at least these, or this over √rows
RECRUITS = 3  # and those that depend on a column given this many of its likeliest parents
FIRST_CANDIDATES = 6  # among so many, all pairs are scored at once
OUTDONE = 4.0  # nats. An order that allows a family allows its subsets, so one this far behind is of no use

# The model of tables
STRENGTHS = (0.25, 1.0, 4.0, 16.0, 64.0)  # a ladder of prior rows, from nearly a function to nearly no effect
FITTED_STRENGTHS = (8.0, 64.0, 1024.0)  # and one for the additive centre
MOST_FOR_SPARED = 0.025  # nats a row: the highest charge for a sparse table

# The regression
RARE = 0.1  # a level of under √(this · rows) rows is damped, since correlations overrate its coincidences
FIRST_COST = 3.0  # nats for a coefficient, until the table has told better
MOST_DUMMIES, MOST_LEVELS = 50, 3000  # in an unordered column, and in all: beyond, it takes too long

# The choice between them
MOST_SAY = 5.0  # nats that one family can add for either model, so that a single interaction does not decide
HEAD_START = 1.5  # nats for each parent after the first: the denser a graph, the more weak links it lacks

# Under a design
TEMPERING = 0.8  # the power of the design effect that divides the evidence. The tests make up the rest

# Averaging
NARROW = 12  # columns up to which all orders are summed. Beyond, chains aim at the same sum
EXACT_DRAWS = 1000  # DAGs drawn from that sum, to count the arrows of their classes
CHAINS = 4
VISITED = 0.05  # the neighbours of a family that this share of the scouts' DAGs have are scored
HOTTEST, SWEEPS = 10.0, 12  # a chain's first temperature, and its sweeps in the shortest run
AGREED = 0.1  # chains run until their two halves differ by no more than this on any link or arrow
MOVES = 60_000  # or until they have weighed so many places for a column,
LEAST_SWEEPS = {"tables": 24, "regression": 128}  # but for no fewer sweeps than this

# The answer
MOST_GIVEN = 4  # of a column's other parents, the strongest: given more, a test has little power
NEARLY = 0.2  # a pair from this probability on is a near miss
JOINED = 0.95  # rival links between two parts of the graph count once their shares add up to this
