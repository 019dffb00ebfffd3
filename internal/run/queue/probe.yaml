# A run and a worker must get the same bits from these before they work together.
market:
  rate: 0.03
  correlation: 0.4
  assets:
    - {symbol: A, spot: 100, vol: 0.2, dividend: 0.01}
    - {symbol: B, spot: 90, vol: 0.35}
    - {symbol: C, spot: 110, vol: 0.27}
trades:
  - {id: basket, product: basket, option: call, strike: 310, maturity: 2, units: {A: 1, B: 1, C: 1}}
  - {id: asian, product: asian, option: put, strike: 190, maturity: 1, fixings: 12, units: {A: 1, B: 1}, method: {paths: 2048}}
  - {id: worst, product: worst-of, option: put, strike: 95, maturity: 1, units: {A: 1, B: 1, C: 1}}
  - {id: lookback, product: lookback, option: call, strike: 190, maturity: 1, fixings: 12, units: {A: 1, B: 1}, method: {paths: 2048}}
  - {id: fund, product: rebalanced, option: put, strike: 100, maturity: 3, value: 100, rebalance: 1, weights: {A: 0.5, B: 0.5}}
  - id: simulated
    product: rebalanced
    option: put
    strike: 100
    maturity: 3
    value: 100
    rebalance: 0.25
    weights: {A: 0.4, B: 0.3, C: 0.3}
    method: {engine: simulate, paths: 2048}
