"""Every tuned number of the default search. They were chosen on the benchmarks' `--tuning` samples."""

# The screen
FIRST_THRESHOLD = 2  # times α over the columns: pairs grow with their square, and true links in proportion
LATER_THRESHOLD = 0.3  # times α. These links were selected for looking dependent, so α would keep too many
STRONG_Z = 8.0  # the separation of a pair this dependent must be plausible; weaker ones are too noisy to ask
SCREEN_DEPTH = 2  # a deeper screen left the search no more accurate
SCREEN_POOL = 4  # and so did more neighbours to choose a separating set from

# The table model
STRENGTHS = (0.25, 1.0, 4.0, 16.0, 64.0)  # a ladder of prior rows, from nearly a function to nearly no effect
ADDITIVE_STRENGTHS = (8.0, 64.0, 1024.0)  # and one for the priors that expect the effects to add up
SPARSE_CHARGE = 0.025  # nats a row: the most that those pay for a table with more cells than its rows fill
MOST_PARENTS = 8
FIRST_PARENTS = 4  # all sets among so many of a column's best candidates are scored at once
SCREENED_IN = 0.3  # the prior log-odds of a link that the screen kept
SCREENED_OUT = -2.6  # and of any other,
PER_LOG_COLUMN = 0.3  # less this times log(columns)
REQUIRED = 30.0  # the log-odds of a required link of unknown direction
PARTNERS = 180  # over √rows: how many other partners a column gets. Few rows leave the screen less sure
FEWEST_PARTNERS = 5
INTERACTING = 3  # a parent that shows only beside others is looked for given so many neighbours
PRUNING_MARGIN = 4.0  # nats. A family this far behind one of its subsets is of no use in any order

# The regression
KNOTS = (0.0, -1.0, 1.0)  # where a measurement's curve may bend, as normal scores
RIDGE = 0.1  # a level of under √(this · rows) rows is damped, since correlations overrate its coincidences
COEFFICIENT_COST = 3.0  # nats, until the table has told better
FEATURE_COST_POWER = 0.75  # a link's further coefficients cost less than its first
MISFIT = 0.02  # the part of a typical link's gain that every link pays
FEW_SHARED = 20  # rows. Where two columns are seldom seen together, so many halve their correlation
SPARE_CANDIDATES = 4  # in a wide table, beside twice the parents that would pay their cost alone
MOST_DUMMIES = 50  # in one column. With more labels it enters through the others' means in each
MOST_LEVELS = 3000  # in all columns; beyond, the regression takes too long

# The choice between them
MOST_EVIDENCE = 5.0  # nats that one family can add for either model, so that one interaction does not decide

# Measurements that come already binned
FEWEST_BINS = 5  # the answers to a four-point question are often even by themselves
EVEN_BINS = 1.5  # the largest over the smallest: ties make quantile bins uneven
LEAK = 0.2  # of the strength of a pair: so much may pass through the bins of a column between the two

# Under a design
TEMPERING = 0.8  # the power of the design effect that divides the evidence. The tests make up the rest

# Averaging
NARROW = 12  # columns up to which all orders are summed. Beyond, chains aim at the same sum
EXACT_DRAWS = 1000  # DAGs drawn from that sum, to count the arrows of their classes
CHAINS = 4
HOTTEST = 10.0  # a chain's first temperature
REHEATED = 3.0  # and that from which it cools in each later run
SWEEPS = 12  # of a chain, in its shortest run
VISITED = 0.05  # the neighbours of a family that this share of the pilot run's DAGs have are scored
AGREED = 0.1  # chains run until their two halves differ by no more than this on any link or arrow
MOVES = 60_000  # or until they have weighed so many places for a column,
LEAST_SWEEPS = {"tables": 24, "regression": 128}  # but for no fewer sweeps than this

# The answer
SURE = 0.8  # from this probability on, a link or its direction is shown as found
NEAR_MISS = 0.2  # and from this one, an undrawn pair is listed
LINK_P_SHAPE = 0.15  # a link's p-value is Beta(this, 1). From 0.05 down, that is near the Vovk–Sellke bound
FAINT_CHANCE = 0.1  # that a doubtful link of the regression needs by its test; any other needs one half
BY_TESTS_ALONE = 0.75  # the probability of a link that the score cannot afford, however clear its tests
CLEAR_EVIDENCE = 12.5  # nats, or five standard errors: a sample that shows a link so clearly may refute it
JOINED = 0.95  # rival links between two parts of the graph count once their frequencies add up to this
MOST_RIVALS = 4  # many faint links add up too, but they are no rivals
WIDE = 50  # columns: from here on, chance alone makes many pairs look dependent
ARROWS_PER_FALSE_LINK = 5  # with fewer, the colliders that false links make could account for most arrows
MOSTLY = 2 / 3  # the share of its commonest value from which a column is sparse
LEAST_RELIABILITY = 0.1  # of a direction from the data, so that a link still shows which way it leans
RELIABLE = 2 * SURE - 1  # with a lower reliability, no direction can be sure
FAINT = 0.005  # nats a row that an experiment gives on a link whose ends did not show dependent alone

# The logistic curves of averaging/calibration.py, as `python -m benchmarks.calibration --fit` prints them
SMOOTHING = 0.01  # added to a frequency or an effect size before its logarithm is taken
SPARE_PAIRS = 6  # added to the pairs in a density: among few columns even a tree links most of them
MOST_Z = 15  # a test counts no further, so that it cannot make a link likely that no DAG has
LINK_CURVE = (-0.36, 0.92, -0.93, -1.51, 1.1, 1.07)
DIRECTION_CURVE = (0.7,)
RELIABILITY_CURVE = (0.0, -2.9, 2.4)
