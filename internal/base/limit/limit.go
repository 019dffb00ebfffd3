// Package limit states the largest inputs that Pannier accepts. Each is well
// above real use, and is there so that a wrong or hostile file is refused
// quickly instead of exhausting the machine.
package limit

import "fmt"

// A Limit is a named upper bound.
type Limit struct {
	// What is counted, in the plural: "bytes in one line".
	What string
	Max  int64
}

// All lists the limits in the order of the manual.
var All []Limit

func define(most int64, what string) Limit {
	All = append(All, Limit{what, most})
	return All[len(All)-1]
}

// Files and tables.
var (
	FileBytes       = define(256<<20, "bytes in a market data file or table of trades")
	PolicyFileBytes = define(16<<30, "bytes in a file of policies")
	LineBytes       = define(1<<20, "bytes in one line")
	Columns         = define(16_384, "columns in a table")
	Rows            = define(5_000_000, "rows in a table")
	// TradeRows is below Rows, since all trades are held in memory.
	TradeRows      = define(1_000_000, "rows in a spreadsheet of trades")
	Policies       = define(100_000_000, "policies in a book")
	MortalityBytes = define(16<<20, "bytes in a table of mortality")
	// MortalitySheets is there because the workbook is opened anew for each.
	MortalitySheets = define(20, "sheets in a workbook of mortality")
	WorkbookBytes   = define(1<<30, "bytes in an unpacked workbook")
	// SheetCells counts empty cells too: a tiny file can end each row in the last column.
	SheetCells      = define(40_000_000, "cells in a sheet")
	BundleBytes     = define(64<<30, "bytes in an unpacked bundle")
	BundleFileBytes = define(1<<30, "bytes in one unpacked document of a bundle")
)

// Books, requests, settings and scenarios.
var (
	DocumentBytes = define(64<<20, "bytes in a YAML or JSON document")
	// Entries counts list items and keys by their punctuation, before any is parsed.
	Entries    = define(6_000_000, "entries in a YAML or JSON document")
	Nesting    = define(32, "levels of nesting")
	AliasNodes = define(5_000_000, "values repeated through YAML aliases")
	Scenarios  = define(10_000, "scenarios in one stress")
	Tags       = define(32, "tags of one trade")
	TagLength  = define(200, "characters in a tag's name or value")
	// PolicyGroups is there because each has totals of its own.
	PolicyGroups = define(10_000, "combinations of tags among a book's policies")
)

// Contracts and methods.
var (
	Assets  = define(1_000, "assets in one contract")
	Fixings = define(20_000, "fixings in one contract")
	// Steps is there because a path is held whole.
	Steps = define(1_000_000, "assets × fixings in one contract")
	// StepCovariances is there because each such step holds a matrix and its root: about 1 GiB in all.
	StepCovariances = define(1<<26, "assets × assets × steps of a path while correlations revert")
	// SmileSteps is there because each has tables of some 5 kB.
	SmileSteps = define(250_000, "assets × time steps in one contract under local vol")
	// ExerciseAssets and ExerciseSteps are there because a regression holds a thousand paths or more whole.
	ExerciseAssets = define(50, "assets in one contract that may be exercised early")
	ExerciseSteps  = define(16_000, "assets × days of exercise in one contract that is priced by regression")
	Periods        = define(40_000, "rebalancing periods in one contract")
	// FundDraws is about 0.5 GiB a worker.
	FundDraws = define(1<<21, "assets × periods in a fund whose every asset is simulated")
	// ComponentTimes is there because the components' matrix is dense.
	ComponentTimes = define(2048, "times in a path built from principal components")
	Years          = define(150, "years to maturity")
	Paths          = define(1<<32, "paths for one price")
	// Pairs is there because each takes two more prices, and a check of the whole matrix.
	Pairs = define(5_000, "pairs of assets with a Greek each, in one contract or fund")
	// PathBytes is kept by waiting, so that the memory does not grow with the cores.
	PathBytes = define(2<<30, "bytes of large paths being simulated at once")
)

// Formulas.
var (
	FormulaBytes = define(32<<10, "bytes in a formula")
	FormulaDepth = define(100, "levels of ifs, functions and operators in a formula")
	// FormulaOperations counts what is done for each symbol, and on each day if the statements differ from day to day.
	FormulaOperations     = define(1_000_000, "operations in a formula as it is compiled")
	FormulaPathOperations = define(10_000_000, "operations of a formula on one path")
	// FormulaVariables is there because each is a row of a block of paths.
	FormulaVariables = define(10_000, "variables and shared results in a compiled formula")
)

// Markets and feeds.
var (
	Symbols    = define(5_000, "symbols in one market")
	Expiries   = define(2_000, "expiries in one chain")
	GridVols   = define(20_000, "vols in one stated surface")
	Swaptions  = define(2_000, "swaptions in one matrix")
	Members    = define(50, "members of a basket whose weights are sought")
	BasketDays = define(15_000, "days of prices from which weights are sought")
	ReplyBytes = define(64<<20, "bytes in one reply from a feed")
	// RequestRate is kept by waiting, whatever the settings say.
	RequestRate = define(10, "requests a second to a feed on another machine")
)

// Check returns an error that names the limit if n is past it.
func (l Limit) Check(n int64) error {
	if n <= l.Max {
		return nil
	}
	return &Error{l}
}

// Error reports an input that is past a limit.
type Error struct{ Limit Limit }

func (e *Error) Error() string {
	return fmt.Sprintf("past the limit of %d %s: check the input, or make it smaller", e.Limit.Max, e.Limit.What)
}
