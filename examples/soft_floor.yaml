# A rule of your own. On sincere bids a soft floor beats even Myerson's auction, which no truthful
# rule can do. The run finds the lie that pays, and the report does not crown it.
results: results/soft_floor
grid: {n: 10, np: [0.1, 0.3, 0.5]}
robustness: {splits: 2}
simulations: 100000
auctions:
  - rule: soft_floor.py:SoftFloor
    search: {floor: [0.2, 0.4, 0.6]}
