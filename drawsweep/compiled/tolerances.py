"""How far apart two floats may lie and still be the same, for each kind of rounding.

How closely an integral or an equilibrium is followed is another matter, which its module states.
"""

LAST_DIGIT = 4e-16  # of a number that took one or two operations
INDIFFERENCE = 1e-14  # of an amount of money: a bidder this close to indifference is indifferent
SOLVED = 1e-13  # of a root, or of a number that took many operations
SAME_CHANCE = 1e-12  # between sums of chances. Anything rarer than this is left out
TIE = 1e-12  # of the top value, between revenues
SINGLE_PRECISION = 1e-6  # of what a user's own rule returns
