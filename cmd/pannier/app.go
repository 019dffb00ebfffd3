package main

import (
	"cmp"
	"io"
	"log/slog"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/schema"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// app is what every command shares: its streams and the global flags.
type app struct {
	// stdout keeps its first error, which ends the command, so writes to it need no check.
	stdout, stderr       io.Writer
	configFile           string
	json, quiet, verbose bool
	flags                *pflag.FlagSet
	progress             *term.Progress
	// by holds the tags that totals are grouped by, for the commands that take --by.
	by []string
	// started is set once the command line has been accepted.
	started bool
}

// settingsFile returns the file that the user chose, else the default if it exists, else "".
func (a *app) settingsFile() string {
	name := cmp.Or(a.configFile, os.Getenv("PANNIER_CONFIG"))
	if _, err := os.Stat(starter.SettingsFile); name == "" && err == nil {
		return starter.SettingsFile
	}
	return name
}

// settings loads the file, the environment and the flags that stand for settings.
func (a *app) settings() (config.Settings, error) { return a.load(a.settingsFile()) }

func (a *app) load(file string) (config.Settings, error) {
	s, err := config.Load(file, a.changes()...)
	if s.Workers > 0 && s.Workers < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(s.Workers) // work nested in work would otherwise take more cores
	}
	return s, fault.Invalid(err)
}

// settingFlags maps a flag to the setting that it stands for.
var settingFlags = []struct{ flag, key string }{
	{"ledger", "ledger"}, {"book", "book"}, {"date", "date"}, {"workers", "workers"}, {"greeks", "greeks"}, {"check", "check"},
	{"vega-by-expiry", "risk.vega_by_expiry"}, {"pairs", "risk.pairs"}, {"symmetric-adjustment", "risk.symmetric_adjustment"},
	{"key-rates", "risk.key_rates"}, {"solvency-rules", "risk.solvency_rules"},
	{"cross-gammas", "risk.cross_gammas"}, {"dividend-risk", "risk.dividend_risk"},
	{"model", "price.model"}, {"sticky", "risk.sticky"},
	{"queue", "queue.url"}, {"queue-timeout", "queue.timeout_seconds"},
	{"seed", "price.seed"}, {"tolerance", "price.tolerance"}, {"paths", "price.paths"}, {"max-paths", "price.max_paths"},
	{"engine", "price.engine"}, {"sequence", "price.sequence"}, {"randomize", "price.randomize"}, {"reduce", "price.reduce"},
	{"controls", "price.controls"}, {"construction", "price.construction"}, {"normal", "price.normal"},
}

// changes returns the settings that flags state, or the variables named after them, such as PANNIER_SEED.
func (a *app) changes() []config.Change {
	var variables, flags []config.Change
	for _, s := range settingFlags {
		if value := os.Getenv("PANNIER_" + strings.ToUpper(strings.ReplaceAll(s.flag, "-", "_"))); value != "" {
			variables = append(variables, config.Change{Key: s.key, Value: value})
		}
		if f := a.flags.Lookup(s.flag); f != nil && f.Changed {
			flags = append(flags, config.Change{Key: s.key, Value: f.Value.String()})
		}
	}
	return append(variables, flags...)
}

// addDateFlag adds --date, which reaches a command as the Date of its settings.
func addDateFlag(cmd *cobra.Command) {
	cmd.Flags().Var(dateValue{new(market.Date)}, "date", "valuation date, as YYYY-MM-DD (default today at the exchange)")
}

// openLedger opens the settings' ledger for reading. The caller closes it.
func (a *app) openLedger() (*ledger.Ledger, error) {
	s, err := a.settings()
	if err != nil {
		return nil, err
	}
	return ledger.OpenReadOnly(s.Ledger)
}

// withRun calls use with the run that name selects: an id, "latest" or a date.
func (a *app) withRun(name string, use func(*ledger.Ledger, *ledger.Run) error) error {
	l, err := a.openLedger()
	if err != nil {
		return err
	}
	defer l.Close()
	run, err := l.Resolve(name)
	if err != nil {
		return err
	}
	return use(l, run)
}

// engine prices in this process, with a progress bar.
func (a *app) engine(s config.Settings) valuation.Engine {
	return valuation.Engine{Workers: s.Workers, Progress: a.progress.Report}
}

// addMethodFlags adds the flags that choose how prices are made. They reach a command through its settings.
func addMethodFlags(cmd *cobra.Command) {
	f := cmd.Flags()
	f.Uint64("seed", 0, "seed of the randomisations")
	f.Float64("tolerance", 0, "standard error asked for, as a share of the price (default 1e-4)")
	f.Int64("paths", 0, "total number of paths, in place of a tolerance")
	f.Int64("max-paths", 0, "most paths to spend on reaching the tolerance")
	f.String("controls", "", "`symbols` whose controls --reduce mean uses, with commas (default all)")
	for _, c := range schema.MethodChoices {
		f.String(c.Key, "", "`one` of "+strings.Join(c.Values, ", "))
		// This fails only for a flag that does not exist.
		_ = cmd.RegisterFlagCompletionFunc(c.Key, cobra.FixedCompletions(c.Values, cobra.ShellCompDirectiveNoFileComp))
	}
}

// dateValue is a flag that holds a date.
type dateValue struct{ *market.Date }

func (d dateValue) Set(s string) (err error) {
	*d.Date, err = market.ParseDate(s)
	return err
}

func (dateValue) Type() string { return "date" }

// logger writes to standard error: each step if verbose, else only what goes wrong.
func (a *app) logger() *slog.Logger { return a.loggerAt(slog.LevelWarn) }

// loggerAt is logger for a long-running command, which has more to say by default.
func (a *app) loggerAt(level slog.Level) *slog.Logger {
	switch {
	case a.verbose:
		level = slog.LevelDebug
	case a.quiet:
		level = max(level, slog.LevelWarn)
	}
	return slog.New(slog.NewTextHandler(a.stderr, &slog.HandlerOptions{Level: level}))
}
