// Package marks compares a run with a file of a counterparty's or a front office's prices, and stores and reads such comparisons.
package marks

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/marksheet"
	"github.com/pannier-go/pannier/market"
)

// Options say how a file is read, and which of the run's contracts it should cover.
type Options struct {
	marksheet.Layout
	// Tables are the settings that the file is read with.
	Tables table.Options `json:"tables,omitzero"`
	Convention
	// Sum adds up the rows that share an id. Without it, each such contract is a bad row.
	Sum bool `json:"sum,omitempty"`
	// Tags, each KEY=VALUE, select the run's side. A contract needs one of the values of each key.
	Tags []string `json:"tags,omitempty"`
	// Subset leaves out the run's contracts that the file lacks.
	Subset bool `json:"subset,omitempty"`
}

// Convention says how the file's figures are meant.
type Convention struct {
	// Opposite says that the file is written from the other side. Unsigned says that its quantities are sizes, with no side.
	Opposite bool `json:"opposite,omitempty"`
	Unsigned bool `json:"unsigned,omitempty"`
	// PerShare says that a contract with a multiplier is quoted for one share, and a future at its level.
	PerShare bool `json:"per_share,omitempty"`
	// Percent says that a trade with a notional is quoted in percent of it.
	Percent bool `json:"percent,omitempty"`
	// Currency is that of every figure, whatever the file says: a code, or [OwnCurrency].
	Currency string `json:"currency,omitempty"`
}

// OwnCurrency stands for each contract's own.
const OwnCurrency = "own"

// Thresholds allow the larger of Relative × our value and Absolute, and StdErrors of our value on top of that.
type Thresholds struct {
	Relative  float64 `json:"relative"`
	Absolute  float64 `json:"absolute"`
	StdErrors float64 `json:"std_errors"`
}

// Status is the outcome for one contract.
type Status string

// The statuses.
const (
	Break    Status = "break"
	BadRow   Status = "bad-row"
	OnlyFile Status = "only-in-file"
	OnlyRun  Status = "only-in-run"
	Unpriced Status = "unpriced"
	Within   Status = "within"
)

// Statuses lists them in the order of the rows.
var Statuses = []Status{Break, BadRow, OnlyFile, OnlyRun, Unpriced, Within}

// Row is one contract, or one row of the file that names none. A figure that a side lacks is nil.
type Row struct {
	ID     string `json:"id"`
	Status Status `json:"status"`
	// Line is that of the file, or the first of several.
	Line int `json:"line,omitempty"`
	// Ours, Theirs and the three after them are for the whole position, from our side and in the run's currency.
	Ours   *float64 `json:"ours,omitempty"`
	Theirs *float64 `json:"theirs,omitempty"`
	// Difference is theirs less ours.
	Difference *float64 `json:"difference,omitempty"`
	Allowed    *float64 `json:"allowed,omitempty"`
	StdErr     *float64 `json:"stderr,omitempty"`

	Quantity      *float64 `json:"quantity,omitempty"`
	TheirQuantity *float64 `json:"their_quantity,omitempty"`
	// Price and TheirPrice are for one unit as Pannier counts it, in Currency if that is set and else in the run's.
	Price      *float64 `json:"price,omitempty"`
	TheirPrice *float64 `json:"their_price,omitempty"`
	Currency   string   `json:"currency,omitempty"`
	Note       string   `json:"note,omitempty"`
}

// Total sums the figures that some rows have. Difference and Gross cover only the rows that have both sides.
type Total struct {
	Status     Status  `json:"status,omitempty"`
	Count      int     `json:"count"`
	Ours       float64 `json:"ours"`
	Theirs     float64 `json:"theirs"`
	Difference float64 `json:"difference"`
	// Gross adds up the differences whatever their signs.
	Gross float64 `json:"gross"`
}

// Comparison is the outcome for a whole file.
type Comparison struct {
	Run  string      `json:"run"`
	Date market.Date `json:"date"`
	// Currency is the run's.
	Currency string `json:"currency"`
	// Source says whose marks they are. File is the name of their file, without its folder, and Hash that of its bytes.
	Source string      `json:"source"`
	File   string      `json:"file"`
	Hash   record.Hash `json:"hash"`
	// Number, Time and Signer are set if it is stored. Number counts the run's comparisons from 1.
	Number int       `json:"number,omitempty"`
	Time   time.Time `json:"time,omitzero"`
	ledger.Signer

	Options    Options    `json:"options"`
	Thresholds Thresholds `json:"thresholds"`
	// Basis says which of the file's figures were compared, and Headings under what they stand.
	Basis    marksheet.Basis `json:"basis"`
	Headings []string        `json:"headings"`

	// Passed is set if every contract is within.
	Passed bool  `json:"passed"`
	Total  Total `json:"total"`
	// Totals has one for each of [Statuses], in that order.
	Totals   []Total          `json:"totals"`
	Findings []market.Finding `json:"findings"`
	// Rows holds the largest of each status, up to [KeptRows] unless [Comparison.Keep] has changed that.
	Rows []Row `json:"rows,omitzero"`

	// All streams every row, by status and then largest first. That of a stored comparison needs its ledger's folder.
	All iter.Seq2[Row, error] `json:"-"`
}

// KeptRows is enough for a page, and keeps a summary quick to read.
const KeptRows = 100

// Count returns the number of rows with a status.
func (c *Comparison) Count(status Status) int {
	for _, t := range c.Totals {
		if t.Status == status {
			return t.Count
		}
	}
	return 0
}

// Keep sets Rows to the largest top of each status, or to all if top is 0. It reads All only if Rows lacks some of them.
func (c *Comparison) Keep(top int) error {
	counts := map[Status]int{}
	isWanted := func(r Row) bool {
		counts[r.Status]++
		return top == 0 || counts[r.Status] <= top
	}
	c.Rows = slices.DeleteFunc(c.Rows, func(r Row) bool { return !isWanted(r) })
	if !slices.ContainsFunc(c.Totals, func(t Total) bool { return counts[t.Status] < min(t.Count, cmp.Or(top, t.Count)) }) {
		return nil
	}
	c.Rows = nil
	clear(counts)
	for row, err := range c.All {
		if err != nil {
			return err
		}
		if isWanted(row) {
			c.Rows = append(c.Rows, row)
		}
	}
	return nil
}
