package ledger

import (
	"database/sql"
	"encoding"
	"fmt"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// indexedPrices is how many of a run's first results the table of prices holds.
// It is part of the format.
const indexedPrices = 1000

// A row is one row of an index, as SQLite returns it: each value is nil, an
// int64, a float64 or a string. Writing and verifying derive rows by the same functions.
type row []column

type column struct {
	name  string
	value any
}

func runRowOf(seq int64, run *Run) row {
	var total, stderr any
	if run.Good() {
		total, stderr = run.Total.Price, nullable(run.Total.StdErr)
	}
	var synthetic int64
	if run.Synthetic {
		synthetic = 1
	}
	return row{
		{"seq", seq}, {"id", run.ID}, {"manifest", string(run.Hash)}, {"date", run.Date.String()},
		{"status", string(run.Status)}, {"cause", run.Cause},
		{"started", timeText(run.Started)}, {"finished", timeText(run.Finished)},
		{"user", run.User}, {"rerun_of", run.RerunOf}, {"reason", run.Reason}, {"synthetic", synthetic},
		{"total", total}, {"stderr", stderr}, {"priced", int64(run.Total.Priced)}, {"unpriced", int64(run.Total.Unpriced)},
		{"warnings", int64(run.Warnings)}, {"results", int64(run.Count())}, {"model", string(run.Parts.Model)},
	}
}

func approvalRowOf(e entry, date market.Date) row {
	return row{{"seq", e.Seq}, {"run", e.Run}, {"date", date.String()}, {"time", timeText(e.Time)}, {"user", e.User}, {"reason", e.Reason}}
}

// priceRowsOf returns the indexed prices of the run that started at seq. Of results that share an id, the first counts.
func priceRowsOf(seq int64, run *Run) ([]row, error) {
	var rows []row
	seen := map[string]bool{}
	results, err := run.Page(0, indexedPrices)
	for _, r := range results {
		if seen[r.ID] {
			continue
		}
		seen[r.ID] = true
		var price, stderr any
		if r.Valuation != nil {
			price, stderr = r.Price, nullable(r.StdErr)
		}
		rows = append(rows, row{{"run", seq}, {"contract", r.ID}, {"price", price}, {"stderr", stderr}, {"quantity", r.Quantity}, {"error", r.Error}})
	}
	return rows, err
}

// insert writes rows, each in place of any with the same key.
func insert(tx *sql.Tx, table string, rows ...row) error {
	if len(rows) == 0 {
		return nil
	}
	marks := strings.Repeat(", ?", len(rows[0]))[2:]
	statement, err := tx.Prepare("INSERT OR REPLACE INTO " + table + " VALUES (" + marks + ")")
	if err != nil {
		return err
	}
	defer statement.Close()
	for _, r := range rows {
		values := make([]any, len(r))
		for i, c := range r {
			values[i] = c.value
		}
		if _, err := statement.Exec(values...); err != nil {
			return err
		}
	}
	return nil
}

func nullable(x *float64) any {
	if x == nil {
		return nil
	}
	return *x
}

func timeText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}

// validText returns s as it comes back from JSON, where each byte that is not UTF-8 is replaced.
func validText(s string) string { return string([]rune(s)) }

// text scans a date or a time, of which "" is the zero.
type text struct{ into encoding.TextUnmarshaler }

func (t text) Scan(value any) error {
	s, ok := value.(string)
	if !ok {
		return fmt.Errorf("%v is not text", value)
	}
	if s == "" {
		return nil
	}
	return t.into.UnmarshalText([]byte(s))
}

func good(s record.Status) bool { return s == record.OK || s == record.Partial }
