# The paper's study, with Draw's nearest rival and a posted price beside it.
results: results/rivals
auctions: [bin_tac, posted_price]
