"""What is expected of a sale. Formulas give the measures that are asked for as their first axis."""

REVENUE = 0  # what the bidders pay. Outside an auction's formula, an unsold object counts too
SURPLUS = 1  # the winner's value, less what the bidders pay
SOLD = 2  # the chance of a sale

Measures = tuple[int, ...]  # in ascending order, from `REVENUE`
