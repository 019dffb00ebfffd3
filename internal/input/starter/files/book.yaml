# yaml-language-server: $schema=schemas/book.json
#
# A synthetic book. It is valued on many days, so it speaks in dates.
# docs/books.md lists every product and key.
trades:
  # A call on the sum of some holdings. Units are numbers of shares.
  - id: tech-call
    product: basket
    option: call
    strike: 230
    maturity: 2027-08-20
    quantity: 100
    units: {ALDER: 0.35, BIRCH: 0.35, CEDAR: 0.30}

  # Units may be negative, which makes a spread. So may the quantity.
  - id: pair-spread
    product: basket
    option: put
    strike: 40
    maturity: 2027-03-19
    quantity: -50
    units: {HAZEL: 1, MAPLE: -2}

  # An average that is part fixed: its past fixings come from the closes.
  - id: monthly-average
    product: asian
    option: call
    strike: 140
    start: 2026-03-19
    maturity: 2027-03-19
    fixings: monthly
    quantity: 80
    units: {CEDAR: 1}

  - id: worst-of-three
    product: worst-of
    option: put
    strike: 95
    maturity: 2027-02-19
    quantity: -120
    units: {ALDER: 0.43, BIRCH: 0.37, HAZEL: 0.38}

  # An insurer's guarantee: a put on a fund that is kept at fixed weights.
  # The fund was worth its value at the start, and is rolled forward on closes.
  - id: guarantee-10y
    product: rebalanced
    option: put
    strike: 1000
    start: 2025-03-03
    maturity: 2035-03-05
    quantity: 25
    value: 1000
    rebalance: quarterly
    fee: 0.012
    dividends: reinvested
    weights: {ALDER: 0.3, BIRCH: 0.3, HAZEL: 0.2, MAPLE: 0.2}
