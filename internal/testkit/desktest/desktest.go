// Package desktest gives a test a synthetic set-up of its own, and runs it.
package desktest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

// Desk is a folder as "pannier init" writes it. A test may change its Settings and its files.
type Desk struct {
	Dir      string
	Settings config.Settings
	t        testing.TB
}

var files = sync.OnceValues(starter.Synthetic)

// New writes a set-up into a temporary folder. Its model is lognormal, which is many times quicker for tests of other matters.
func New(t testing.TB) *Desk {
	t.Helper()
	d := OnSmile(t)
	d.Settings = LoadLognormal(t, d.Path(starter.SettingsFile))
	return d
}

// LoadLognormal rewrites a file of settings by [Lognormal], and loads it.
func LoadLognormal(t testing.TB, name string) config.Settings {
	t.Helper()
	settings := testkit.Must(os.ReadFile(name))(t)
	testkit.NoError(t, os.WriteFile(name, []byte(Lognormal(string(settings))), 0o666))
	return testkit.Must(config.Load(name))(t)
}

// Lognormal rewrites a new set-up's settings to name no model and no long run, and not to warn of either.
func Lognormal(settings string) string {
	settings = regexp.MustCompile(`(?m)^  (model|long_run):.*\n`).ReplaceAllString(settings, "")
	settings = regexp.MustCompile(`tolerance: \S+`).ReplaceAllString(settings, "tolerance: 1e-4")
	return strings.Replace(settings, "greeks: false\n", "greeks: false\nrisk: {smile_warning: 0}\nassumptions: {long_years: 0}\n", 1)
}

// OnSmile writes a set-up under local vol, whose book is cut down by [Options].
func OnSmile(t testing.TB) *Desk {
	t.Helper()
	d := Starter(t)
	d.Edit("book.yaml", Options)
	return d
}

// Options cuts a new set-up's book down to its five European options, without their tags.
func Options(book string) string {
	book, _, _ = strings.Cut(book, "\n  # A phoenix note")
	return regexp.MustCompile(`(?m)^    tags:.*\n`).ReplaceAllString(book, "")
}

// Starter writes a set-up just as "pannier init" does.
func Starter(t testing.TB) *Desk {
	t.Helper()
	d := &Desk{Dir: t.TempDir(), t: t}
	testkit.NoError(d.t, starter.Write(d.Dir, testkit.Must(files())(t)))
	d.Settings = testkit.Must(config.Load(d.Path(starter.SettingsFile)))(t)
	return d
}

// Real returns the desk of the real market data, with the named settings file and a ledger of its own.
func Real(t testing.TB, settingsFile string) *Desk {
	t.Helper()
	d := &Desk{Dir: t.TempDir(), t: t}
	d.Settings = testkit.Must(config.Load(testkit.MarketData(t, "..", "desk", settingsFile)))(t)
	d.Settings.Ledger = d.Path("ledger")
	return d
}

// Path returns where a file of the desk is.
func (d *Desk) Path(name string) string { return filepath.Join(d.Dir, name) }

// Write replaces a file.
func (d *Desk) Write(name, text string) {
	d.t.Helper()
	testkit.NoError(d.t, os.WriteFile(d.Path(name), []byte(text), 0o666))
}

// Edit rewrites a file.
func (d *Desk) Edit(name string, edit func(string) string) {
	d.t.Helper()
	d.Write(name, edit(string(testkit.Must(os.ReadFile(d.Path(name)))(d.t))))
}

// Remove deletes a file or a folder.
func (d *Desk) Remove(name string) {
	d.t.Helper()
	testkit.NoError(d.t, os.RemoveAll(d.Path(name)))
}

// Runner runs the desk's settings as they now are.
func (d *Desk) Runner() pipeline.Runner { return pipeline.Runner{Settings: d.Settings} }

// Run values the book on a date. The run must not fail.
func (d *Desk) Run(date market.Date) *ledger.Run {
	d.t.Helper()
	return d.Open(testkit.Must(d.Runner().Run(d.t.Context(), date))(d.t).ID)
}

// Ledger opens the desk's ledger for reading, until the test ends.
func (d *Desk) Ledger() *ledger.Ledger {
	d.t.Helper()
	l := testkit.Must(ledger.OpenReadOnly(d.Settings.Ledger))(d.t)
	d.t.Cleanup(func() { testkit.NoError(d.t, l.Close()) })
	return l
}

// Open reads a recorded run.
func (d *Desk) Open(name string) *ledger.Run {
	d.t.Helper()
	return testkit.Must(d.Ledger().Resolve(name))(d.t)
}

// Results returns a run's results by id.
func (d *Desk) Results(run *ledger.Run) map[string]record.Result {
	d.t.Helper()
	results := map[string]record.Result{}
	for r, err := range run.All() {
		testkit.NoError(d.t, err)
		results[r.ID] = r
	}
	return results
}
