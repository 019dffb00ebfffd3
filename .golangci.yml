version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - gocyclo
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocyclo:
      min-complexity: 25
    nolintlint:
      require-explanation: true
      require-specific: true
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|Tick)$
          msg: the numerical stages have no clock
        - pattern: ^fmt\.Print
          msg: the numerical stages print nothing
    depguard:
      rules:
        numerics-are-pure:
          files: [&market "${base-path}/market/**", &calibrate "${base-path}/calibrate/**", &correlate "${base-path}/correlate/**", &price "${base-path}/price/**", "${base-path}/internal/quant/**", "!${base-path}/internal/quant/vec/gen/**", "!$test"]
          deny:
            - {pkg: "os", desc: no files or environment}
            - {pkg: "net", desc: no network}
            - {pkg: "log", desc: return findings instead}
            - {pkg: "database", desc: no storage}
            - {pkg: "math/rand$", desc: use math/rand/v2 with an explicit seed}
            - {pkg: github.com/pannier-go/pannier/config, desc: imports run one way}
            - {pkg: github.com/pannier-go/pannier/fetch, desc: imports run one way}
            - {pkg: github.com/pannier-go/pannier/pipeline, desc: imports run one way}
            - {pkg: github.com/pannier-go/pannier/internal/store, desc: imports run one way}
            - {pkg: github.com/pannier-go/pannier/internal/value, desc: the pricer sees times and amounts}
        only-price-prices:
          files: [*market, *calibrate, *correlate, "!$test"]
          deny:
            - {pkg: github.com/pannier-go/pannier/price, desc: stages share only market}
        only-calibrate-calibrates:
          files: [*market, *correlate, *price, "!$test"]
          deny:
            - {pkg: github.com/pannier-go/pannier/calibrate, desc: stages share only market}
        only-correlate-correlates:
          files: [*market, *calibrate, *price, "!$test"]
          deny:
            - {pkg: github.com/pannier-go/pannier/correlate, desc: stages share only market}
        only-fetch-calls-vendors:
          files: ["$all", "!${base-path}/fetch/**"]
          deny:
            - {pkg: github.com/piquette/finance-go, desc: only fetch calls a vendor}
  exclusions:
    generated: strict
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^(market|calibrate|correlate|price|internal/quant)/
      - linters: [forbidigo]
        path: _test\.go$

formatters:
  enable: [gofmt, goimports]
