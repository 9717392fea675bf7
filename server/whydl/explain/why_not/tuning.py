"""Every constant of why-not, with its reason.

Weights only rank explanations. None of them decides whether a statement or a repair is true.
`python -m benchmarks.missing_facts` measures what a change to one is worth.
"""

# Weights. That of an explanation is the product of those on its way.

# Each rule on the way, so that of two like causes the nearer wins, and a recursion ends.
RULE = 0.9
# A second missing derived fact in one instance, or an atom whose real rows are passed over.
DETOUR = 0.3
# A blocked negation or a false comparison. Real rows bear these out, so they outrank an ordinary
# missing row, which weighs about 0.01, but not an exception, which weighs 0.3 or more.
CONDITION = 0.1
# A move that usually leads nowhere, such as wanting any further fact of a relation, or a number
# outside the range of its column.
UNLIKELY = 0.1
# A weak explanation. A false equality says only that the rows were the wrong ones.
WEAK = 0.002
# A missing row that a real one matches but for letter case, spaces, quotes or type.
SLIP = 0.9

# The weight of a missing row comes from the odds that comparable values have such a row.

# The weight is 0.5 when twenty comparable values all have a row.
EVEN_ODDS = 40
# The odds where no other row says anything.
UNKNOWN_ODDS = 0.3
# The page names a gap from these odds on if a repair fills it, as three comparable values give.
# Real inputs have many weak gaps, so one that no repair fills needs half of `EVEN_ODDS`.
TELLING_ODDS = 6

# What the page shows.

# An explanation with less than this share of the best one's weight is not tried or shown.
LEAST_SHARE = 0.02
# The likeliest cause is the deepest literal that has this share of the weight of all explanations.
CAUSE_SHARE = 0.25
# The most repairs and gaps, and the most alternatives that are tried for each.
FEW = 3
# The most facts that one repair adds or removes. A longer list is no advice.
MOST_EDITS = 50
# The most rules on a way, which keeps the page's recursion within Python's stack.
MOST_DEPTH = 100

# Effort is counted in steps of about 25 microseconds, so that no result depends on a clock.

# One search for an instance to show. All those of a page get `SEARCHES` times as much.
EFFORT = 1000
SEARCHES = 6
# The search for repairs. On cclyzer++ it reaches nine in ten lost facts within this.
REPAIR_EFFORT = 20_000
# A lookup or a functor call that goes through NumPy counts as this many steps.
SLOW_STEP = 5
# Statistics skip a larger relation than this, which NumPy sorts in about 10 milliseconds.
MOST_ROWS = 200_000
# The most searches for near misses, and the most values that are tried for a fact's open columns.
# Each of either takes up to a millisecond.
MOST_TRIES = 60
# The most trials, and the facts that they may cover in all, where a rule counts as 200 facts.
# That gives a small program 40 trials, and cclyzer++ a few.
MOST_TRIALS = 40
FACTS_TRIED = 2_000_000
FACTS_PER_RULE = 200
# The engine's steps that the trials may take in all. Evaluating cclyzer++ anew takes 40,000.
TRIAL_WORK = 150_000
