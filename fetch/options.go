package fetch

import (
	"cmp"
	"fmt"
	"math"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/curves"
	"github.com/pannier-go/pannier/fetch/internal/exchange"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// Options is the market section of the settings. Start from [DefaultOptions].
type Options struct {
	// Source is files, or yahoo or tradier for that service's chains and history with the US Treasury's rates, or for tradier in EUR the ECB's.
	Source string `json:"source"`
	// Sources replaces Source, for each kind that it names, with a list to try in order.
	Sources Order `json:"sources,omitzero"`

	// Chains is the path of a symbol's option chain. It may hold {date} and {symbol}. A folder, or a * in the last part, names several files.
	Chains string `json:"chains"`
	// History is the path of a symbol's closes, or of one file that holds many symbols.
	History string `json:"history"`
	// Rates is the path of the rate curve: Treasury par yields, a zero curve or EIOPA's curves.
	Rates string `json:"rates"`
	// FX is the path of exchange rates, in the ECB's layout or as closes of pairs, or else ecb or yahoo for that service's.
	FX string `json:"fx,omitempty"`

	// Rate is one flat zero rate, as a fraction. It replaces the curve, unless sources.rates says otherwise.
	Rate *float64 `json:"rate,omitempty"`
	// Compounding is how a curve file or the flat rate is quoted: continuous, annual, semiannual, simple or par. A zero curve must state it.
	Compounding market.Basis `json:"compounding,omitempty"`
	// RateUnit is percent or fraction, for a curve file that does not say.
	RateUnit string `json:"rate_unit,omitempty"`
	// Curve is the column to read from a file of several curves, such as EIOPA's "Euro". By default it follows the currency.
	Curve string `json:"curve,omitempty"`
	// MaxRateAgeDays is how many days older than the valuation date a dated curve may be.
	MaxRateAgeDays int `json:"max_rate_age_days"`
	// Currency is the ISO code of the run's currency, that of its rate curve and its totals.
	Currency string `json:"currency"`
	// Currencies lists the other currencies, each with its curve and the symbols quoted in it.
	Currencies []Currency `json:"currencies,omitempty"`
	// MaxFXAgeDays is how many days older than the day that it serves an exchange rate may be. By default it is 7.
	MaxFXAgeDays *int `json:"max_fx_age_days,omitempty"`

	// Closes says what a file's only close column holds: adjusted or traded.
	Closes string `json:"closes,omitempty"`
	// AllowAdjustedFixings lets adjusted closes stand in for closes as traded, with a finding.
	AllowAdjustedFixings bool `json:"allow_adjusted_fixings"`

	// Columns names the headings that Pannier does not know.
	Columns []Column `json:"columns,omitempty"`
	// DateOrder is dmy, mdy or ymd, for files whose dates can be read either way.
	DateOrder string `json:"date_order,omitempty"`
	// DecimalMark is point or comma, for files whose numbers can be read either way.
	DecimalMark string `json:"decimal_mark,omitempty"`
	// Sheet is the sheet to read from a workbook that has it. By default the headings decide.
	Sheet string `json:"sheet,omitempty"`
	// Aliases gives the names under which sources know a symbol.
	Aliases []Alias `json:"aliases,omitempty"`

	// Live sets up the connections to Yahoo, Tradier, the Treasury and the ECB.
	Live Live `json:"live"`
}

// Order lists sources for each kind of data, first choice first.
type Order struct {
	// Chains may list files, yahoo and tradier.
	Chains []string `json:"chains,omitempty"`
	// History may list files, yahoo and tradier.
	History []string `json:"history,omitempty"`
	// Rates may list files, treasury, ecb and flat.
	Rates []string `json:"rates,omitempty"`
	// FX may list files, ecb and yahoo.
	FX []string `json:"fx,omitempty"`
}

// Column says what an unusual heading means.
type Column struct {
	// Heading is the heading in the file.
	Heading string `json:"heading"`
	// Means is Pannier's name for the column, such as close or strike.
	Means string `json:"means"`
}

// Alias gives the names under which sources know one of the book's symbols.
type Alias struct {
	// Symbol is the name in the book, such as SPX.
	Symbol string `json:"symbol"`
	// Chains is the name of its option chain, such as ^SPX.
	Chains string `json:"chains,omitempty"`
	// History is the name of its closes, such as ^GSPC.
	History string `json:"history,omitempty"`
}

// DefaultOptions returns options that read the snapshots which `pannier fetch` saves.
func DefaultOptions() Options {
	return Options{
		Source:         sourceFiles,
		Chains:         "snapshots/{date}/chains/{symbol}",
		History:        "snapshots/{date}/history/{symbol}",
		Rates:          "snapshots/{date}/rates",
		MaxRateAgeDays: 7,
		Currency:       "USD",
		Live: Live{
			YahooURL:       yahooURL,
			TreasuryURL:    "https://home.treasury.gov/resource-center/data-chart-center/interest-rates",
			UserAgent:      chromeUserAgent,
			PaceSeconds:    1.2,
			TimeoutSeconds: 45,
			Retries:        3,
			BackoffSeconds: 2,
		},
	}
}

// Validate reports the first bad setting. The message starts with its key.
func (o Options) Validate() error {
	checks := []error{
		oneOf("source", o.Source, sourceFiles, sourceYahoo, sourceTradier),
		oneOf("closes", o.Closes, "", "adjusted", "traded"),
		within("max_fx_age_days", float64(o.FXAgeDays()), 0, longestAgeDays),
		o.table().Validate(allFields()),
		o.validateSources(Chains, sourceFiles, sourceYahoo, sourceTradier),
		o.validateSources(History, sourceFiles, sourceYahoo, sourceTradier),
		o.validateCurve(),
		o.validateSources(FX, sourceFiles, sourceECB, sourceYahoo),
		o.validateAliases(),
		o.Live.validate(),
	}
	for _, err := range checks {
		if err != nil {
			return err
		}
	}
	if !exchange.IsCode(o.Currency) {
		return fmt.Errorf("currency: %q is not an ISO code in capitals, such as USD", o.Currency)
	}
	return o.validateCurrencies()
}

// longestAgeDays is ten years, the most that a rate may be allowed to lag.
const longestAgeDays = 3660

// FXAgeDays returns how many days older than the day that it serves an exchange rate may be.
func (o Options) FXAgeDays() int {
	const week = 7 // Easter leaves five days between the ECB's rates, and the Federal Reserve publishes weekly
	if o.MaxFXAgeDays == nil {
		return week
	}
	return *o.MaxFXAgeDays
}

// validateCurve checks the settings that each currency has for its curve.
func (o Options) validateCurve() error {
	err := cmp.Or(
		oneOf("compounding", string(o.Compounding), append([]string{""}, curves.Bases...)...),
		oneOf("rate_unit", o.RateUnit, "", "percent", "fraction"),
		within("max_rate_age_days", float64(o.MaxRateAgeDays), 0, longestAgeDays),
		o.validateSources(Rates, sourceFiles, sourceTreasury, sourceECB, sourceFlat),
	)
	if err != nil {
		return err
	}
	if o.Rate != nil && !(math.Abs(*o.Rate) <= curves.LargestRate) {
		return fmt.Errorf("rate: %v is out of range: is it a percentage? Write 4%% as 0.04", *o.Rate)
	}
	return nil
}

var placeholder = regexp.MustCompile(`\{[A-Za-z_]*\}`)

func (o Options) validateSources(kind Kind, allowed ...string) error {
	key, order := "sources."+string(kind), o.order(kind)
	for i, name := range order {
		if err := oneOf(key, name, allowed...); err != nil {
			return err
		}
		switch {
		case slices.Contains(order[:i], name):
			return fmt.Errorf("%s: %s is listed twice", key, name)
		case name == sourceFlat && o.Rate == nil:
			return fmt.Errorf("%s: flat needs a rate: set market.rate", key)
		case name == sourceTreasury && o.Currency != "USD":
			return fmt.Errorf("%s: the Treasury's curve is in USD, and the currency is %s: list files, flat or, for EUR, ecb", key, o.Currency)
		case name == sourceECB && kind == Rates && o.Currency != "EUR":
			return fmt.Errorf("%s: the ECB's curve is in EUR, and the currency is %s: list files, flat or, for USD, treasury", key, o.Currency)
		case name == sourceFiles && o.pattern(kind) == "" && (kind != FX || len(o.Sources.FX) > 0):
			return fmt.Errorf("%s: the files source needs a path", kind)
		}
	}
	for _, p := range placeholder.FindAllString(o.pattern(kind), -1) {
		if p != "{date}" && (p != "{symbol}" || kind == Rates) {
			return fmt.Errorf("%s: %s means nothing here: a path may hold {date} and, except for rates, {symbol}", kind, p)
		}
	}
	return nil
}

func (o Options) validateAliases() error {
	seen := map[string]bool{}
	for i, a := range o.Aliases {
		if a.Symbol == "" || a.Chains+a.History == "" {
			return fmt.Errorf("aliases[%d]: give a symbol, and its name for chains or history", i)
		}
		if seen[a.Symbol] {
			return fmt.Errorf("aliases[%d]: %s is listed twice", i, a.Symbol)
		}
		seen[a.Symbol] = true
	}
	return nil
}

func oneOf(key, value string, allowed ...string) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s: %q is not one of %s", key, value, strings.TrimPrefix(strings.Join(allowed, ", "), ", "))
}

func within(key string, value, low, high float64) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s: %v is not between %v and %v", key, value, low, high)
}

// Resolve returns o with its relative paths taken from dir, the folder of the settings file.
func (o Options) Resolve(dir string) Options {
	paths := []*string{&o.Chains, &o.History, &o.Rates}
	if o.pattern(FX) != "" {
		paths = append(paths, &o.FX)
	}
	o.Currencies = slices.Clone(o.Currencies)
	for i, c := range o.Currencies {
		if !isLiveCurve(c.Rates) {
			paths = append(paths, &o.Currencies[i].Rates)
		}
	}
	for _, p := range paths {
		if *p != "" && !filepath.IsAbs(*p) {
			*p = filepath.Join(dir, *p)
		}
	}
	return o
}

// Redacted returns o without its token, or the user names, passwords and queries of its URLs, fit to be stored.
func (o Options) Redacted() Options {
	l := &o.Live
	l.TradierToken = ""
	for _, p := range []*string{&l.YahooURL, &l.YahooCookieURL, &l.TreasuryURL, &l.TradierURL, &l.ECBURL, &l.Proxy} {
		u, err := url.Parse(*p)
		if err != nil || u.Host == "" {
			*p = ""
			continue
		}
		*p = (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
	}
	return o
}

// order returns the names of the sources of one kind of data.
func (o Options) order(kind Kind) []string {
	listed := map[Kind][]string{Chains: o.Sources.Chains, History: o.Sources.History, Rates: o.Sources.Rates, FX: o.Sources.FX}[kind]
	switch {
	case len(listed) > 0:
		return listed
	case kind == FX && isLiveFX(o.FX):
		return []string{o.FX}
	case kind == FX && o.FX == "" && o.Source != sourceFiles:
		return []string{sourceECB}
	case kind == FX:
		return []string{sourceFiles}
	case kind == Rates && o.Rate != nil:
		return []string{sourceFlat}
	case kind == Rates && o.Source == sourceTradier && o.Currency == "EUR":
		return []string{sourceECB}
	case kind == Rates && o.Source != sourceFiles:
		return []string{sourceTreasury}
	}
	return []string{o.Source}
}

func isLiveFX(name string) bool { return name == sourceECB || name == sourceYahoo }

func (o Options) pattern(kind Kind) string {
	if kind == FX && isLiveFX(o.FX) {
		return ""
	}
	return map[Kind]string{Chains: o.Chains, History: o.History, Rates: o.Rates, FX: o.FX}[kind]
}

// alias returns the name under which sources know the need's symbol.
func (o Options) alias(need Need) string {
	for _, a := range o.Aliases {
		switch {
		case a.Symbol != need.Symbol:
		case need.Kind == Chains && a.Chains != "":
			return a.Chains
		case need.Kind == History && a.History != "":
			return a.History
		}
	}
	return need.Symbol
}

func (o Options) table() table.Options {
	t := table.Options{Section: "market", DateOrder: o.DateOrder, DecimalMark: o.DecimalMark, Sheet: o.Sheet}
	for _, c := range o.Columns {
		t.Columns = append(t.Columns, table.Column(c))
	}
	return t
}
