// Package record defines what a run stores. The JSON of these types is the
// ledger's format and the commands' output: fields may be added, never renamed.
package record

import (
	"time"

	"github.com/pannier-go/pannier/market"
)

// Hash is the SHA-256 of a stored file's uncompressed bytes, in lower-case hex.
type Hash string

// Status says how a run ended.
type Status string

// The statuses. A run that has a start and no end is Running while its process lives, and Interrupted after.
const (
	OK          Status = "ok"
	Partial     Status = "partial"
	Failed      Status = "failed"
	Interrupted Status = "interrupted"
	Running     Status = "running"
)

// Run is a run's manifest. It names everything else of the run by hash.
type Run struct {
	ID     string      `json:"run"`
	Date   market.Date `json:"date"`
	Status Status      `json:"status"`
	// Cause says why a run failed or was interrupted.
	Cause    string    `json:"cause,omitempty"`
	Started  time.Time `json:"started"`
	Finished time.Time `json:"finished,omitzero"`
	User     string    `json:"user,omitempty"`
	// RerunOf is the run whose inputs this one reused, and Reason says why.
	RerunOf string `json:"rerun_of,omitempty"`
	Reason  string `json:"reason,omitempty"`
	// Synthetic is set when the market data is made up.
	Synthetic bool   `json:"synthetic,omitempty"`
	Seed      uint64 `json:"seed"`
	Build     Build  `json:"build"`
	CPU       CPU    `json:"cpu"`
	// Format is that of the release which made the run, and says which defaults its settings had and which headings it knew. 0 stands for 1.
	Format int `json:"format,omitempty"`
	// Revisions are those of the stages' methods. A stage that is not listed is at its first.
	Revisions []Revision `json:"revisions,omitempty"`
	Inputs    []Input    `json:"inputs,omitempty"`
	Parts     Parts      `json:"parts"`
	// Results lists the chunks in the book's order: trades, then policies.
	Results []Chunk `json:"chunks,omitempty"`
	Total   Total   `json:"total"`
	// Warnings counts the findings that are more than notes.
	Warnings int `json:"warnings,omitempty"`
	// Doubts are those still open, oldest first.
	Doubts []Doubt `json:"doubts,omitempty"`
	// Controls account for the rows of the book and of its policies.
	Controls []Control `json:"controls,omitempty"`
	Timings  []Timing  `json:"timings,omitempty"`
}

// Format is that of the runs that this release records.
const Format = 2

// Stage is a step of a run whose outcome is stored, and can be replayed from its own stored inputs.
type Stage string

// The stages.
const (
	CalibrateStage Stage = "calibrate" // quotes to curves and vols
	CorrelateStage Stage = "correlate" // closes to the matrix
	ResolveStage   Stage = "resolve"   // those two, with closes and splits, to the market that contracts are settled and priced on
	PriceStage     Stage = "price"     // that market and the book to prices and Greeks
	CheckStage     Stage = "check"     // the second prices, which are made along with the first
)

// Stages lists them in order.
var Stages = []Stage{CalibrateStage, CorrelateStage, ResolveStage, PriceStage, CheckStage}

// Revision names the method of a stage. Its number rises whenever the stage would give other results.
type Revision struct {
	Stage  Stage  `json:"stage"`
	Number int    `json:"number"`
	Name   string `json:"name,omitempty"`
}

// Build identifies the program.
type Build struct {
	Version string `json:"version"`
	Commit  string `json:"commit,omitempty"`
	Go      string `json:"go"`
	// ID is the same for two programs only if they were built from the same code in the same way.
	ID string `json:"id"`
}

// CPU identifies the kind of machine, which decides the last bits of a figure.
type CPU struct {
	OS    string `json:"os"`
	Arch  string `json:"arch"`
	Model string `json:"model,omitempty"`
	// Kernels names the vector kernels in use: avx512, avx2, neon or portable.
	Kernels string `json:"kernels"`
}

// InputKind says what an input holds.
type InputKind string

// The kinds of input. The first six come from a source of market data.
const (
	ChainInput       InputKind = "chain"
	HistoryInput     InputKind = "history"
	RatesInput       InputKind = "rates"
	FXInput          InputKind = "fx"
	RateHistoryInput InputKind = "rate_history"
	SwaptionsInput   InputKind = "swaptions"
	BookInput        InputKind = "book"
	PoliciesInput    InputKind = "policies"
	// MortalityInput is a table of mortality. Its name is its path as the book writes it.
	MortalityInput InputKind = "mortality"
	// EarlierInput is what the run took from earlier runs: fits, and fixings as first seen.
	EarlierInput InputKind = "earlier"
)

// Input is one file or reply as it was received, or one failure to get it.
type Input struct {
	Kind   InputKind `json:"kind"`
	Symbol string    `json:"symbol,omitempty"`
	Source string    `json:"source,omitempty"`
	// Name is a path, or a URL without credentials.
	Name  string `json:"name,omitempty"`
	Hash  Hash   `json:"hash,omitempty"`
	Size  int64  `json:"size,omitempty"`
	Error string `json:"error,omitempty"`
}

// Parts names a run's stored documents. A run that failed lacks the later ones.
type Parts struct {
	Settings    Hash `json:"settings,omitempty"`    // config.Settings
	Calibration Hash `json:"calibration,omitempty"` // the rate curve, and each symbol's fit and evidence
	Correlation Hash `json:"correlation,omitempty"` // the matrix and its evidence
	Model       Hash `json:"model,omitempty"`       // market.Model
	Market      Hash `json:"market,omitempty"`      // the model with the closes and splits that contracts were resolved on
	Fixings     Hash `json:"fixings,omitempty"`     // the closes used as fixings, as first seen
	Policies    Hash `json:"policies,omitempty"`    // totals by fund and year, and the check by simulation
	Subtotals   Hash `json:"subtotals,omitempty"`   // totals by each combination of tags, if the book has any
	Martingale  Hash `json:"martingale,omitempty"`  // the martingale test, if some contract is priced under random rates
	Findings    Hash `json:"findings,omitempty"`    // []market.Finding
	Log         Hash `json:"log,omitempty"`         // JSON lines
	Program     Hash `json:"program,omitempty"`     // the executable, if the settings keep it
}

// Chunk is a stored file of Results, one JSON object a line.
type Chunk struct {
	Hash  Hash `json:"hash"`
	Count int  `json:"count"`
}

// Timing is how long a stage took.
type Timing struct {
	Stage   string  `json:"stage"`
	Seconds float64 `json:"seconds"`
}
