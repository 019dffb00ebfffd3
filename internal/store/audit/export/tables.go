// Package export writes a run as flat tables, in CSV, JSON or xlsx. Rows are
// streamed, and text stays text.
package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// Table is one view of a run. Every table starts with the columns run and date.
type Table struct {
	Name    string
	columns string
	rows    func(*ledger.Run, emit) error
}

// emit takes one row. A cell is a string, a float64, an int, a bool, a market.Date or nil.
type emit func(cells ...any) error

var tables = []Table{
	{"run", "status cause started finished user synthetic rerun_of reason total stderr priced unpriced " +
		"warnings version manifest model", runRows},
	{"results", "id quantity price stderr low high value underlying maturity state paid stale path_limit " +
		"extrapolated method paths fund line error model multiplier currency exchange_rate", resultRows},
	{"greeks", "scope id greek symbol other_symbol maturity value stderr currency", greekRows},
	{"calibration", "symbol spot method carried_from expiry root maturity forward atm_vol a b rho m sigma " +
		"quotes_used quotes_dropped fit_error inside_spread repaired currency", calibrationRows},
	{"curves", "curve symbol maturity value", curveRows},
	{"correlation", "symbol other_symbol correlation long_run half_life_days", correlationRows},
	{"findings", "stage severity code symbol expiry contract message doubt", findingRows},
	{"doubts", "id since days code symbol contract message", doubtRows},
	{"controls", "kind file sheet figure column value", controlRows},
	{"smiles", "symbol source proxy maturity atm_vol vol_80 vol_90 vol_110 vol_120 skew", smileRows},
	{"repricing", "symbol band quotes inside inside_local_vol inside_lognormal", repricingRows},
	{"life", "id figure name day value stderr currency", lifeRows},
	{"cash_flows", "id day standing kind amount stderr present_value quantity currency", cashFlowRows},
	{"events", "id event day until amount known quantity chance ending currency", ofListing(eventRows)},
	{"barriers", "id barrier day level figure move deviations knock_in_chance", ofListing(barrierRows)},
	{"groups", "tag group value stderr priced unpriced stale", groupRows},
	{"currency_totals", "currency value stderr priced exchange_rate converted", currencyTotalRows},
	{"swaptions", "expiry tenor vol model_vol error", swaptionRows},
	{"martingale", "kind name years mean stderr allowed_errors passed", martingaleRows},
	{"policy_totals", "by tag group priced unpriced count holdings guarantee death_guarantee value stderr " + partColumns + " written",
		policyTotalRows},
	{"policy_cash_flows", "year in_force in_force_stderr " + partColumns + " net net_stderr " +
		"pv_maturity pv_maturity_stderr pv_death pv_death_stderr pv_withdrawal pv_withdrawal_stderr pv_charges pv_charges_stderr " +
		"pv_net pv_net_stderr", policyCashFlowRows},
}

// NewTable returns a table of figures that the run does not store. Its columns have spaces between them, and its cells are as in [emit].
func NewTable(name, columns string, rows [][]any) Table {
	return Table{name, columns, func(_ *ledger.Run, row emit) error { return row.all(rows) }}
}

// Names lists the tables.
func Names() (names []string) {
	for _, t := range tables {
		names = append(names, t.Name)
	}
	return names
}

// Stored returns the tables of what a run stores, in their usual order.
func Stored() []Table { return slices.Clone(tables) }

// CheckNames refuses the name of a table that is not among those known.
func CheckNames(names, known []string) error {
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fault.Invalid(fmt.Errorf("there is no table %q: choose from %s", name, strings.Join(known, ", ")))
		}
	}
	return nil
}

// header names the columns. The results end with one for each of the run's tags, and then those of its policies.
func (t Table) header(run *ledger.Run) ([]string, error) {
	names := strings.Fields("run date " + t.columns)
	if t.Name != "results" {
		return names, nil
	}
	subtotals, err := stored.Subtotals(run)
	if err != nil {
		return nil, err
	}
	for _, key := range subtotals.Keys() {
		names = append(names, "tags."+key)
	}
	policies, err := openPolicyColumns(run)
	if err != nil {
		return nil, err
	}
	return append(names, policies.names...), nil
}

// each passes every row to use, which must not keep it. A table that the run never got to is empty.
func (t Table) each(ctx context.Context, run *ledger.Run, use func(row []any) error) error {
	row := []any{run.ID, run.Date}
	err := t.rows(run, func(cells ...any) error {
		row = append(row[:2], cells...)
		for i, cell := range row {
			if cell == "" || cell == market.Date(0) {
				row[i] = nil
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		return use(row)
	})
	if errors.Is(err, stored.ErrAbsent) {
		return nil
	}
	return err
}

// Optional returns the cell of a figure that may be absent.
func Optional(x *float64) any {
	if x == nil {
		return nil
	}
	return *x
}

// ifSet leaves a cell empty for 0.
func ifSet(x float64) any {
	if x == 0 {
		return nil
	}
	return x
}

func currencyTotalRows(run *ledger.Run, row emit) error {
	var rows [][]any
	for _, c := range run.Total.Currencies {
		rows = append(rows, []any{c.Currency, c.Price, Optional(c.StdErr), c.Priced, c.ExchangeRate, c.Price * c.ExchangeRate})
	}
	return row.all(rows)
}

func runRows(r *ledger.Run, row emit) error {
	var finished, total, stderr any
	if !r.Finished.IsZero() {
		finished = r.Finished.Format(time.RFC3339)
	}
	if r.Good() {
		total, stderr = r.Total.Price, Optional(r.Total.StdErr)
	}
	model, err := outline.Model(r)
	if err != nil {
		return err
	}
	return row(string(r.Status), r.Cause, r.Started.Format(time.RFC3339), finished, r.User, r.Synthetic, r.RerunOf, r.Reason,
		total, stderr, r.Total.Priced, r.Total.Unpriced, r.Warnings, r.Build.Version, string(r.Hash), string(model))
}

func resultRows(run *ledger.Run, row emit) error {
	ofRun, err := outline.Model(run)
	if err != nil {
		return err
	}
	subtotals, err := stored.Subtotals(run)
	if err != nil {
		return err
	}
	policies, err := openPolicyColumns(run)
	if err != nil {
		return err
	}
	appendPolicy, stop := policies.reader()
	defer stop()
	keys := subtotals.Keys()
	var cells []any
	for r, err := range run.All() {
		if err != nil {
			return err
		}
		model, err := outline.ModelOf(r, ofRun)
		if err != nil {
			return err
		}
		var line any
		if r.Line > 0 {
			line = r.Line
		}
		if r.Valuation == nil {
			cells = append(cells[:0], r.ID, r.Quantity, nil, nil, nil, nil, nil, nil, r.Maturity, nil, nil, nil, nil, nil, nil, nil,
				r.Fund, line, r.Error, nil, nil, nil, nil)
		} else {
			cells = append(cells[:0], r.ID, r.Quantity, r.Price, Optional(r.StdErr), Optional(r.Low), Optional(r.High), r.Value(),
				r.Underlying, r.Maturity, r.State, Optional(r.Paid), r.Stale, r.PathLimit, r.Extrapolated, r.Method, int(r.Paths),
				r.Fund, line, nil, string(model), cmp.Or(r.Multiplier, 1), r.Currency, ifSet(r.ExchangeRate))
		}
		for _, key := range keys {
			cells = append(cells, r.Tags[key])
		}
		if cells, err = appendPolicy(cells, r); err != nil {
			return err
		}
		if err := row(cells...); err != nil {
			return err
		}
	}
	return nil
}

// greekRows gives the book's Greeks and hedge, those of each group, and then those of one unit of each contract.
func greekRows(run *ledger.Run, row emit) error {
	write := func(scope, id, currency string, greeks []greek, stderrs *record.Greeks) error {
		errs := map[greekName]any{}
		for _, e := range flatten(stderrs) {
			errs[e.greekName] = e.value
		}
		for _, g := range greeks {
			if err := row(scope, id, g.name, g.symbol, g.other, g.maturity, g.value, errs[g.greekName], currency); err != nil {
				return err
			}
		}
		return nil
	}
	if err := write("book", "", "", withHedge(run.Total), run.Total.GreeksStdErr); err != nil {
		return err
	}
	err := eachGroup(run, func(key string, g record.Group) error {
		return write("group", key+"="+g.Tags[key], "", withHedge(g.Total), g.GreeksStdErr)
	})
	if err != nil {
		return err
	}
	for r, err := range run.All() {
		if err == nil && r.Valuation != nil && r.Greeks != nil {
			err = write("contract", r.ID, r.Currency, flatten(r.Greeks), r.GreeksStdErr)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type greekName struct {
	name, symbol, other string
	maturity            any // a cell
}

type greek struct {
	greekName
	value float64
}

func bySymbol(all []greek, name string, values record.BySymbol) []greek {
	for _, symbol := range slices.Sorted(maps.Keys(values)) {
		all = append(all, greek{greekName{name: name, symbol: symbol}, values[symbol]})
	}
	return all
}

func withHedge(t record.Total) []greek {
	return bySymbol(bySymbol(flatten(t.Greeks), "hedge", t.Hedge), "fx_hedge", t.FXHedge)
}

func flatten(g *record.Greeks) []greek {
	if g == nil {
		return nil
	}
	all := bySymbol(bySymbol(bySymbol(nil, "delta", g.Delta), "gamma", g.Gamma), "vega", g.Vega)
	all = append(all, greek{greekName{name: "correlation"}, g.Correlation}, greek{greekName{name: "rho"}, g.Rho}, greek{greekName{name: "theta"}, g.Theta})
	all = bySymbol(all, "skew", g.Skew)
	all = bySymbol(bySymbol(all, "fx_delta", g.FXDelta), "fx_gamma", g.FXGamma)
	all = bySymbol(bySymbol(all, "fx_vega", g.FXVega), "foreign_rho", g.ForeignRho)
	if g.RateVega != nil {
		all = append(all, greek{greekName{name: "rate_vega"}, *g.RateVega})
	}
	if g.Mortality != nil {
		all = append(all, greek{greekName{name: "mortality"}, *g.Mortality})
	}
	if g.Lapse != nil {
		all = append(all, greek{greekName{name: "lapse"}, *g.Lapse})
	}
	for _, k := range g.KeyRates {
		all = append(all, greek{greekName{name: "key_rate", symbol: k.Currency, maturity: k.Maturity}, k.Rho})
	}
	for _, v := range g.VegaByExpiry {
		all = append(all, greek{greekName{name: "vega_by_expiry", symbol: v.Symbol, maturity: v.Maturity}, v.Vega})
	}
	for _, p := range g.Pairs {
		all = append(all, greek{greekName{name: "pair_correlation", symbol: p.Symbols[0], other: p.Symbols[1]}, p.Correlation})
	}
	for _, c := range g.CrossGammas {
		all = append(all, greek{greekName{name: "cross_gamma", symbol: c.Symbols[0], other: c.Symbols[1]}, c.Gamma})
	}
	return bySymbol(all, "dividend_risk", g.DividendRisk)
}
