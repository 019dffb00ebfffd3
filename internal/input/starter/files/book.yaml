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
    tags: {desk: options}

  # Units may be negative, which makes a spread. So may the quantity.
  - id: pair-spread
    product: basket
    option: put
    strike: 40
    maturity: 2027-03-19
    quantity: -50
    units: {HAZEL: 1, MAPLE: -2}
    tags: {desk: options}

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
    tags: {desk: options}

  - id: worst-of-three
    product: worst-of
    option: put
    strike: 95
    maturity: 2027-02-19
    quantity: -120
    units: {ALDER: 0.43, BIRCH: 0.37, HAZEL: 0.38}
    tags: {desk: options}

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
    tags: {desk: insurance}

  # A phoenix note, as its term sheet has it. Levels are fractions of the closes
  # on the start, and past coupons come from the closes. See docs/notes.md.
  - id: phoenix
    product: autocall
    notional: 1000
    quantity: -20
    start: 2026-05-20
    maturity: 2027-05-20
    symbols: [ALDER, BIRCH]
    fixings: quarterly
    coupon: 2.5%
    coupon_level: 70%
    memory: true
    call_level: 100%
    first_call: 2
    knock_in: {level: 60%, watched: maturity}
    tags: {desk: notes, counterparty: Acme}

  # A listed American put, by its OCC symbol. Its price is for one contract of 100 shares.
  - id: listed-put
    occ: HAZEL270319P00260000
    quantity: 1
    tags: {desk: options}

  # A hedge. Futures, bonds and cash are in docs/hedges.md.
  - id: alder-hedge
    product: share
    symbol: ALDER
    quantity: 10
    tags: {desk: hedges}
