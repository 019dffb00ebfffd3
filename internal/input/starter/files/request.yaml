# yaml-language-server: $schema=schemas/request.json
#
# A request states its own market: pannier price request.yaml
# Rates, yields and vols are yearly fractions, and times may be years.
# To price on a smile, give an asset one: smile: {rho: -0.6, eta: 1, gamma: 0.45}
market:
  rate: 0.04
  correlation: 0.4 # for every pair; or a matrix
  assets:
    - {symbol: ALDER, spot: 100, vol: 0.25, dividend: 0.01}
    - {symbol: BIRCH, spot: 50, vol: 0.30}
    - {symbol: CEDAR, spot: 80, vol: 0.40}
trades:
  - id: basket-call
    product: basket
    option: call
    strike: 100
    maturity: 1
    units: {ALDER: 0.4, BIRCH: 0.6, CEDAR: 0.375}
