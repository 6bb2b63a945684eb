# The paper's study. Every key is optional, and these are the defaults.

results: results                  # the output folder

grid:                             # each a number, a list or {start, stop, step}
  n: [10, 20, 50, 100]            # bidders
  np: [0.1, 0.2, 0.3, 0.4, 0.5]   # expected number of bidders in the high mode
  a: [0.2, 0.4]                   # the low mode is [0, a]
  b: [0.6, 0.8]                   # the high mode is [b, 1]

model:
  epsilon: 0                      # chance of a value between the modes
  low: uniform                    # or {beta: [2, 5]} or {normal: [0.5, 0.15]}, a shape on [0, 1]
  high: uniform                   # likewise; each shape is stretched over its mode
  seller_value: 0                 # what the seller keeps when nothing is sold
  turnout: fixed                  # or poisson, {binomial: 0.8} or {counts: {2: 0.4, 6: 0.6}}
  common: none                    # or a factor on all of a sale's values: {lognormal: [0, 0.3]}
  known_high: 0                   # bidders who are surely in the high mode
  entry: none                     # or what taking part costs: {cost: 0.015, informed: false}
  risk_aversion: 0                # from 0 to below 1: a gain x is worth x^(1 - this)

surplus_weight: 0                 # tune for revenue plus this times the bidders' surplus

search:
  k: all                          # Draw's lottery sizes: 1 to n - 1, or a list or range
  c: {start: 0, stop: 1, step: 0.01}          # Draw's fixed prices
  v_star: {start: 0, stop: 1, step: 0.001}    # reserve prices
  continuous: false               # true finds each best price between the points too

auctions: []                      # more to compare: [first_price, bin_tac], or your own rule

robustness:
  splits: [2, 3, 4, 5, 6]         # move the low mode to each of i equal parts; [] for none
  high_shifts: []                 # also shift the high mode by these, such as [-0.05, 0.05]
  np_factors: []                  # also let the true np be these multiples, such as [0.5, 2]
  models: []                      # also try other models, such as [{turnout: poisson}]
  cheats: none                    # or measure what cheating costs: {names: 3, ring: 3}

skip_impossible: false            # true leaves out scenarios such as a >= b
engine: exact                     # or monte_carlo
simulations: 1000000              # auctions for each scenario, under monte_carlo
seed: 0                           # for monte_carlo and the self-check

cluster: local                    # or {address: "tcp://host:8786"} or {slurm: {jobs: 8, cores: 4}}
                                  # {local: {workers: 2}} sizes it, and any kind takes a dashboard
