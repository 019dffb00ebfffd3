// Package config reads Pannier's settings from a file, the environment and
// flags. An unknown key or a value out of range is an error that names itself.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/marksheet"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Settings say what a run values, on which data and by which methods. Start from [Default] or [Load].
type Settings struct {
	// Ledger is the folder that holds the recorded runs.
	Ledger string `json:"ledger"`
	// Book is the file of trades, funds and policies: YAML, JSON or a spreadsheet.
	Book string `json:"book"`
	// Tables says how to read a spreadsheet of trades, policies or marks whose headings, dates or numbers leave doubt.
	Tables table.Options `json:"tables,omitzero"`
	// Date is the day to value when none is named. Without it, that is today at the exchange.
	Date market.Date `json:"date,omitzero"`
	// Synthetic marks each run as made on made-up market data.
	Synthetic bool `json:"synthetic,omitempty"`
	// KeepProgram stores the program itself in the ledger, once for each build, so that "pannier export --program"
	// can give it back. Pannier never runs a stored program.
	KeepProgram bool `json:"keep_program,omitempty"`
	// Workers is the number of cores to use; 0 means all. It never changes a figure.
	Workers int `json:"workers"`

	// Calendar says on which days the exchange trades.
	Calendar calendar.Settings `json:"calendar"`
	// Market says where quotes come from.
	Market fetch.Options `json:"market"`
	// Splits are share splits that the price history does not list.
	Splits []market.Split `json:"splits,omitempty"`
	// Overrides replace a calibrated spot, vol or dividend between two dates.
	Overrides []calibrate.Override `json:"overrides,omitempty"`
	// CarryDays is for how many trading days a symbol's last good fit may stand in when it has
	// no usable quotes. Each price on such a fit is marked stale. With 0, its contracts fail.
	CarryDays int `json:"carry_days"`
	// Calibrate says how vols are fitted, and when a fit is too poor.
	Calibrate calibrate.Options `json:"calibrate"`
	// Correlate says how the correlation matrix is made.
	Correlate correlate.Options `json:"correlate"`

	// Price is the method of every trade that states none of its own.
	Price price.Method `json:"price"`
	// Check prices each trade again by an independent method, and records any disagreement.
	Check bool `json:"check"`
	// Greeks adds delta, gamma, vega, rho, theta and the sensitivity to correlation to each run.
	Greeks bool `json:"greeks"`
	// Risk asks for finer Greeks, and sets up the Solvency II shocks.
	Risk Risk `json:"risk"`
	// Assumptions says how far "pannier assumptions" moves each input that the market does not fix. It never changes a price.
	Assumptions options.Assumptions `json:"assumptions,omitzero"`
	// Marks says how far another's value may be from ours before "pannier marks" calls it a break.
	Marks options.Marks `json:"marks,omitzero"`
	// Approval says what "pannier approve" demands. A run keeps what it was made with, whatever settings are named later.
	Approval options.Approval `json:"approval,omitzero"`

	// Queue hands pricing to workers on other machines. It never changes a figure.
	Queue options.Queue `json:"queue"`
	// Schedule says when "pannier schedule" runs.
	Schedule options.Schedule `json:"schedule"`
	// Alarms says who is told how each run ended.
	Alarms options.Alarms `json:"alarms"`
}

// Risk is the risk section of the settings. Asking for a finer Greek asks for the others too.
type Risk struct {
	greeks.Options
	scenario.Solvency
	// Sticky says what a smile is kept in when a Greek or a stress moves its spot: moneyness (the default) or strike.
	Sticky riskfactor.Sticky `json:"sticky,omitempty"`
	// SmileWarning is the share of a lognormal price by which the smile must move it for a run to warn. It is 0.02 by default, and 0 turns it off.
	SmileWarning *float64 `json:"smile_warning,omitempty"`
}

// SmileThreshold returns SmileWarning, or its default.
func (r Risk) SmileThreshold() float64 { return *cmp.Or(r.SmileWarning, new(0.02)) }

// Default returns the settings that apply where nothing is stated.
func Default() Settings {
	return Settings{
		Ledger:    "ledger",
		Book:      "book.yaml",
		Tables:    table.Options{Section: "tables"},
		Calendar:  calendar.Defaults(),
		Market:    fetch.DefaultOptions(),
		Calibrate: calibrate.DefaultOptions(),
		Correlate: correlate.DefaultOptions(),
		Price:     price.Method{Tolerance: price.DefaultMethod().Tolerance},
		Queue:     options.DefaultQueue(),
		Schedule:  options.DefaultSchedule(),
		Alarms:    options.DefaultAlarms(),
	}
}

const (
	mostWorkers   = 4096
	mostCarryDays = 30
)

// Validate returns every fault of s, one a line, each starting with its key.
func (s Settings) Validate() error {
	var errs []error
	check := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	section := func(key string, err error) {
		for _, err := range flatten(err) {
			errs = append(errs, fmt.Errorf("%s.%w", key, err))
		}
	}
	check(strings.TrimSpace(s.Ledger) != "", "ledger: name a folder")
	check(strings.TrimSpace(s.Book) != "", "book: name a file")
	check(s.Workers >= 0 && s.Workers <= mostWorkers, "workers: %d is not between 0, for all cores, and %d", s.Workers, mostWorkers)
	check(s.CarryDays >= 0 && s.CarryDays <= mostCarryDays, "carry_days: %d is not between 0 and %d", s.CarryDays, mostCarryDays)
	check(s.Price.Tolerance != 0, "price.tolerance: 0 cannot be reached: give a share of the price, such as 1e-4")
	listed := map[market.Split]bool{}
	for i, split := range s.Splits {
		check(split.Symbol != "" && !split.Date.IsZero(), "splits[%d]: give its symbol and the first date on which the new shares traded", i)
		check(split.Ratio >= 1e-4 && split.Ratio <= 1e4, "splits[%d].ratio: %v is out of range: write the new shares for each old one, such as 4 or 0.1", i, split.Ratio)
		split.Ratio = 0
		check(!listed[split], "splits[%d]: %s already has a split on %s: keep one", i, split.Symbol, split.Date)
		listed[split] = true
	}
	for i, override := range s.Overrides {
		section(fmt.Sprintf("overrides[%d]", i), override.Validate())
	}
	section("tables", s.Tables.Validate(slices.Concat(book.SheetFields(), policy.Fields(), marksheet.Fields())))
	section("calendar", s.Calendar.Validate())
	section("market", s.Market.Validate())
	section("calibrate", s.Calibrate.Validate())
	for i, c := range s.Calibrate.Currencies {
		check(c.Code != s.Market.Currency, "calibrate.currencies[%d].code: %s is the run's own currency: state its curve under calibrate.curve", i, c.Code)
	}
	section("correlate", s.Correlate.Validate())
	section("price", s.Price.Validate())
	section("risk", s.Risk.Validate())
	section("risk", greeks.Check(s.Risk.Options))
	section("risk", riskfactor.CheckSticky(s.Risk.Sticky))
	check(s.Risk.SmileThreshold() >= 0 && s.Risk.SmileThreshold() < 1,
		"risk.smile_warning: %v is not a share of the price from 0 to under 1: write 5%% as 0.05, or 0 for no warning", s.Risk.SmileThreshold())
	section("assumptions", s.Assumptions.Validate())
	section("marks", s.Marks.Validate())
	section("queue", s.Queue.Validate())
	section("schedule", s.Schedule.Validate())
	section("alarms", s.Alarms.Validate())
	return errors.Join(errs...)
}

func (s *Settings) resolvePaths(dir string) {
	paths := []*string{&s.Ledger, &s.Book}
	for i := range s.Calibrate.Symbols {
		paths = append(paths, &s.Calibrate.Symbols[i].Surface)
	}
	if model := s.Calibrate.RateModel; model != nil {
		paths = append(paths, &model.Swaptions)
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
	s.Market = s.Market.Resolve(dir)
}
