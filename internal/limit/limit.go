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

// The limits.
var (
	FileBytes       = Limit{"bytes in a market data file or table of trades", 256 << 20}
	PolicyFileBytes = Limit{"bytes in a file of policies", 16 << 30}
	DocumentBytes   = Limit{"bytes in a YAML or JSON document", 64 << 20}
	Rows            = Limit{"rows in a table", 5_000_000}
	Policies        = Limit{"policies in a book", 100_000_000}
	Columns         = Limit{"columns in a table", 16_384}
	LineBytes       = Limit{"bytes in one line", 1 << 20}
	Nesting         = Limit{"levels of nesting", 32}
	AliasNodes      = Limit{"values repeated through YAML aliases", 5_000_000}
	WorkbookBytes   = Limit{"bytes in an unpacked workbook", 1 << 30}
	BundleBytes     = Limit{"bytes in an unpacked bundle", 64 << 30}
	BundleFileBytes = Limit{"bytes in one unpacked document of a bundle", 1 << 30}
	Assets          = Limit{"assets in one contract", 1_000}
	Symbols         = Limit{"symbols in one market", 5_000}
	Fixings         = Limit{"fixings in one contract", 20_000}
	Periods         = Limit{"rebalancing periods in one contract", 40_000}
	Years           = Limit{"years to maturity", 150}
	Paths           = Limit{"paths for one price", 1 << 32}
	Scenarios       = Limit{"scenarios in one stress", 10_000}
	Members         = Limit{"members of a basket whose weights are sought", 50}
	BasketDays      = Limit{"days of prices from which weights are sought", 15_000}
	ReplyBytes      = Limit{"bytes in one reply from a feed", 64 << 20}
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
