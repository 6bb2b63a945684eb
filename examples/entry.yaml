# Bidders who pay to take part, and stay away if a rule leaves them too little. The report shows
# revenue and turnout against that cost, and which auction is best at each.
results: results/entry
grid:
  n: 10
  np: 0.3
  a: 0.2
  b: 0.8
  cost: {start: 0, stop: 0.03, step: 0.0025}
model:
  entry: {cost: cost}
auctions: [bin_tac]
robustness: {splits: 2}
