# A seller tunes for exactly ten bidders with independent values. What if the market is otherwise?
results: results/real_markets
grid: {n: 10, np: 0.3}
auctions:
  - name: following          # Draw with a price that follows the best losing bid
    rule: draw
    search:
      k: [2, 3, 4]
      c: {start: 0, stop: 0.7, step: 0.02}
      c_multiple: {start: 0, stop: 4, step: 0.25}
robustness:
  splits: []
  models:
    - {turnout: poisson}
    - {common: {lognormal: [0, 0.2]}}
    - {common: {lognormal: [0, 0.5]}}
    - {known_high: 1}
