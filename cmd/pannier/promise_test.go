package main

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/site"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/fixings"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/study/backtest"
	"github.com/pannier-go/pannier/internal/study/weights"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/faircharge"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

const (
	module   = "github.com/pannier-go/pannier"
	promised = "api.txt"
)

// TestGeneratedPromises holds every release to api.txt. "make generate" adds to that list, and never takes from it.
func TestGeneratedPromises(t *testing.T) {
	now := slices.Concat(goNames(t), commandNames(newRootCommand(&app{})), jsonNames())
	for _, route := range site.Routes() {
		now = append(now, "route "+route)
	}
	before := strings.FieldsFunc(string(testkit.Must(os.ReadFile(testkit.Root(promised)))(t)), func(r rune) bool { return r == '\n' })
	for _, name := range before {
		if !slices.Contains(now, name) {
			t.Errorf("a release has promised %q, and it is gone", name)
		}
	}
	all := slices.Concat(before, now)
	slices.Sort(all)
	testkit.Generated(t, promised, []byte(strings.Join(slices.Compact(all), "\n")+"\n"))
}

func commandNames(cmd *cobra.Command) []string {
	names := []string{"command " + cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		names = append(names, fmt.Sprintf("flag %s --%s", cmd.CommandPath(), f.Name))
		if f.Shorthand != "" {
			names = append(names, fmt.Sprintf("flag %s -%s", cmd.CommandPath(), f.Shorthand))
		}
	})
	for _, sub := range cmd.Commands() {
		names = append(names, commandNames(sub)...)
	}
	return names
}

func jsonNames() (names []string) {
	for prefix, t := range documents {
		names = append(names, fields(prefix+" ", t)...)
	}
	return names
}

// fields lists the keys of a type's JSON. Inside a type that documents names, it gives only that name.
func fields(prefix string, t reflect.Type) (names []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	leavesKeysOut := t == reflect.TypeFor[book.Trade]() || t == reflect.TypeFor[book.PastFixing]()
	if t.Kind() != reflect.Struct || t.Implements(reflect.TypeFor[json.Marshaler]()) && !leavesKeysOut || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return nil
	}
	for name, known := range documents {
		if known == t && strings.HasSuffix(prefix, ".") {
			return []string{fmt.Sprintf("%s(%s)", prefix, name)}
		}
	}
	for f := range t.Fields() {
		switch key, _, _ := strings.Cut(f.Tag.Get("json"), ","); {
		case key == "-" || !f.IsExported() && !f.Anonymous:
		case key == "" && f.Anonymous:
			names = append(names, fields(prefix, f.Type)...)
		default:
			key = prefix + cmp.Or(key, f.Name)
			names = append(append(names, key), fields(key+".", f.Type)...)
		}
	}
	return names
}

// documents names all that Pannier reads or writes as JSON or YAML.
var documents = map[string]reflect.Type{
	"setting":                 reflect.TypeFor[config.Settings](),
	"input book":              reflect.TypeFor[book.Book](),
	"input trade":             reflect.TypeFor[book.Trade](),
	"input request":           reflect.TypeFor[book.RequestForm](),
	"input scenario":          reflect.TypeFor[scenario.Form](),
	"json valuation":          reflect.TypeFor[show.Valuation](),
	"json result":             reflect.TypeFor[record.Result](),
	"json total":              reflect.TypeFor[record.Total](),
	"json greeks":             reflect.TypeFor[record.Greeks](),
	"json finding":            reflect.TypeFor[market.Finding](),
	"json manifest":           reflect.TypeFor[record.Run](),
	"json fit":                reflect.TypeFor[calibrate.Fit](),
	"json trace":              reflect.TypeFor[stored.Provenance](),
	"json calibrate":          reflect.TypeFor[stored.Calibration](),
	"json correlate":          reflect.TypeFor[correlate.Result](),
	"json weights":            reflect.TypeFor[weights.Result](),
	"json runs":               reflect.TypeFor[ledger.Summary](),
	"json replay":             reflect.TypeFor[pipeline.Replayed](),
	"json stress":             reflect.TypeFor[risk.Stressed](),
	"json fair-charge":        reflect.TypeFor[faircharge.Report](),
	"json explain":            reflect.TypeFor[risk.Explained](),
	"json diff":               reflect.TypeFor[diff.Report](),
	"json fetch":              reflect.TypeFor[stages.Snapshot](),
	"json webhook":            reflect.TypeFor[alarm.Message](),
	"json approve":            reflect.TypeFor[approveJSON](),
	"json assumptions":        reflect.TypeFor[risk.Assumed](),
	"json hedge":              reflect.TypeFor[risk.Hedged](),
	"json backtest":           reflect.TypeFor[backtest.Result](),
	"json latest":             reflect.TypeFor[report.Latest](),
	"json progress":           reflect.TypeFor[report.Progress](),
	"json fund":               reflect.TypeFor[report.FundView](),
	"json surfaces":           reflect.TypeFor[report.SurfaceList](),
	"json site policies":      reflect.TypeFor[site.PoliciesJSON](),
	"json life":               reflect.TypeFor[events.Life](),
	"json review":             reflect.TypeFor[doubts.Review](),
	"json marks":              reflect.TypeFor[marksJSON](),
	"json closed":             reflect.TypeFor[closedJSON](),
	"json fixings":            reflect.TypeFor[fixings.Listing](),
	"json doubts":             reflect.TypeFor[doubtsJSON](),
	"json decided":            reflect.TypeFor[decidedJSON](),
	"json doctor":             reflect.TypeFor[doctorJSON](),
	"json export":             reflect.TypeFor[exportJSON](),
	"json schedule":           reflect.TypeFor[scheduleJSON](),
	"json verify":             reflect.TypeFor[verifyJSON](),
	"json version":            reflect.TypeFor[versionJSON](),
	"json history of a price": reflect.TypeFor[historyJSON[history.Price]](),
	"json history of a vol":   reflect.TypeFor[historyJSON[history.Vol]](),
	"json history of a pair":  reflect.TypeFor[historyJSON[history.Correlation]](),
	"json study":              reflect.TypeFor[study.Result](),
	"json serve":              reflect.TypeFor[serveJSON](),
	"json report":             reflect.TypeFor[reportJSON](),
	"json events":             reflect.TypeFor[events.Listing](),
	"stored subtotals":        reflect.TypeFor[valuation.Subtotals]().Elem(),
	"json search":             reflect.TypeFor[report.Found](),
	"stored market":           reflect.TypeFor[resolve.Market](),
	"stored earlier":          reflect.TypeFor[stored.Earlier](),
}
