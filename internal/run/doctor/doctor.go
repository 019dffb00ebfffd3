// Package doctor checks a set-up, part by part, and says what to fix. It changes nothing.
package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

// Status is how a check ended.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Warning Status = "warning" // a run would work, but on a fallback or with a doubt
	Problem Status = "problem" // a run would fail, or leave contracts unpriced
)

// Check is one thing that was looked at.
type Check struct {
	// Part is settings, alarms, book, policies, ledger, chains, history or rates.
	Part string `json:"part"`
	// Source is set for the last three.
	Source  string `json:"source,omitempty"`
	Status  Status `json:"status"`
	Message string `json:"message"`
}

// Problems counts the checks that found one.
func Problems(checks []Check) int {
	return len(slices.DeleteFunc(slices.Clone(checks), func(c Check) bool { return c.Status != Problem }))
}

func check(part string, status Status, format string, args ...any) Check {
	return Check{Part: part, Status: status, Message: fmt.Sprintf(format, args...)}
}

// problems makes a check of each line of err.
func problems(part string, err error) (checks []Check) {
	for line := range strings.Lines(err.Error()) {
		checks = append(checks, check(part, Problem, "%s", strings.TrimSpace(line)))
	}
	return checks
}

// warnings makes a check of each finding that is more than a note.
func warnings(part string, findings []market.Finding) (checks []Check) {
	for _, f := range findings {
		if f.Severity != market.Note {
			checks = append(checks, check(part, Warning, "%s", f))
		}
	}
	return checks
}

// Settings reports how the named settings file loaded.
func Settings(file string, err error) []Check {
	switch {
	case err != nil:
		return problems("settings", err)
	case file == "":
		return []Check{check("settings", Warning, `there is no settings file, so the defaults apply: name one with --config, or write one with "pannier init"`)}
	}
	return []Check{check("settings", OK, "%s is valid", file)}
}

// Book reads the book, and reports whether it could.
func Book(s config.Settings) (book.Book, []Check, bool) {
	b, _, err := stages.ReadBook(s)
	if err != nil {
		return b, problems("book", err), false
	}
	checks := []Check{check("book", OK, "%s holds %s and %s", s.Book, several(len(b.Trades), "trade"), several(len(b.Funds), "fund"))}
	checks = append(checks, warnings("book", b.FindingsIn(s.Market.Currency))...)
	checks = append(checks, tables(b.Types)...)
	if path := b.PoliciesPath(s.Book); path != "" {
		checks = append(checks, policies(path, b, s.Tables)...)
	}
	return b, checks, true
}

// tables says how each table of mortality was read.
func tables(types []life.Type) (checks []Check) {
	seen := map[*life.Table]bool{nil: true}
	describe := func(t *life.Table, whose string) {
		if seen[t] {
			return
		}
		seen[t] = true
		ages := fmt.Sprintf("ages %d to %d", t.FirstAge, t.LastAge())
		if t.Select != nil {
			ages += fmt.Sprintf(", and select rates for ages %d to %d at issue", t.FirstSelectAge, t.FirstSelectAge+len(t.Select)-1)
		}
		checks = append(checks, check("mortality", OK, "%s gives %s rates for %s", t.Name, whose, ages))
	}
	for _, t := range types {
		if m := t.Mortality; m != nil {
			describe(m.All, "everyone's")
			describe(m.Male, "men's")
			describe(m.Female, "women's")
		}
	}
	return checks
}

func several(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// mostListed bounds the faults of one kind that are spelt out.
const mostListed = 10

func policies(path string, b book.Book, o table.Options) (checks []Check) {
	file, err := policy.Open(table.File(path, limit.PolicyFileBytes, limit.Policies), b, o)
	if err != nil {
		return problems("policies", err)
	}
	funds := map[string]bool{}
	for _, f := range b.Funds {
		funds[f.Name] = true
	}
	rows, bad := 0, 0
	for row, err := range file.Rows(b.Trades) {
		if err != nil {
			return append(checks, problems("policies", err)...)
		}
		rows++
		if row.Fault == "" && row.Exit.Reason == "" && !funds[row.Fund] {
			row.Fault = fmt.Sprintf("%s, line %d: the book has no fund %.60q: add it, or correct the row", path, row.Line, row.Fund)
		}
		if row.Fault == "" {
			continue
		}
		bad++
		if bad <= mostListed {
			checks = append(checks, check("policies", Problem, "%s", row.Fault))
		}
	}
	checks = append(checks, warnings("policies", file.Findings())...)
	if bad > 0 {
		return append(checks, check("policies", Problem, "%d of %s cannot be read, and would have no price", bad, several(rows, "row")))
	}
	return append([]Check{check("policies", OK, "%s holds %s", path, several(rows, "row"))}, checks...)
}

// Ledger checks that a run could be recorded in dir, and says how the last one ended.
func Ledger(dir string) []Check {
	if err := writable(dir); err != nil {
		return []Check{check("ledger", Problem, "cannot write to %s (%v): correct its permissions, or name another folder with --ledger", dir, err)}
	}
	l, err := ledger.OpenReadOnly(dir)
	if errors.Is(err, ledger.ErrNoLedger) {
		return []Check{check("ledger", OK, "there is none in %s yet; the first run starts it", dir)}
	}
	if err != nil {
		return problems("ledger", err)
	}
	defer l.Close()
	runs, total, err := l.List(ledger.Filter{Limit: 1})
	if err != nil {
		return problems("ledger", err)
	}
	checks := []Check{check("ledger", OK, `%s holds %s; "pannier verify" checks every stored byte`, dir, several(total, "run"))}
	if len(runs) > 0 && runs[0].Status != record.OK {
		checks = append(checks, check("ledger", Warning, `the last run, of %s, is %s: "pannier show %s" says why`, runs[0].Date, runs[0].Status, runs[0].ID))
	}
	return checks
}

// writable tries a file in dir, or in the nearest folder above it that exists.
func writable(dir string) error {
	for {
		f, err := os.CreateTemp(dir, ".doctor-")
		if err == nil {
			return errors.Join(f.Close(), os.Remove(f.Name()))
		}
		if !errors.Is(err, fs.ErrNotExist) || filepath.Dir(dir) == dir {
			return errors.Unwrap(err) // without the file's name
		}
		dir = filepath.Dir(dir)
	}
}
