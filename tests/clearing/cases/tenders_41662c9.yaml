# Fitted by `drawsweep advise` to 120 auctions.
# A study knows only sales, so a value, price or revenue of x in it is a cost of 400 - x. Its differences are savings, and its percentages mean nothing.
# The costs are those of a typical contract: their common factor is left out.
grid:
  n: [3]
model:
  seller_value: 0.0
  mixture:
  - weight: 0.09900990099009901
    uniform: [295.64215169007986, 299.852199162239]
  - weight: 0.1188118811881188
    uniform: [299.852199162239, 300.8076186000513]
  - weight: 0.06930693069306931
    uniform: [300.8076186000513, 303.12919988098446]
  - weight: 0.18811881188118812
    uniform: [303.12919988098446, 304.6383203802297]
  - weight: 0.1188118811881188
    uniform: [304.6383203802297, 317.22980012368214]
  - weight: 0.24752475247524752
    uniform: [317.22980012368214, 323.7277375269116]
  - weight: 0.15841584158415842
    uniform: [323.7277375269116, 451.6621181715354]
  turnout:
    counts: {1: 0.45, 2: 0.4166666666666667, 3: 0.13333333333333333}
search:
  k: all
  c: {start: 0.0, stop: 400.0}
  v_star: {start: 0.0, stop: 400.0}
