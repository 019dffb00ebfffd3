package stages

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// ReadBook reads and checks the book of the settings and its tables, and returns it with its bytes. Errors are marked invalid.
func ReadBook(s config.Settings) (book.Book, []byte, error) {
	data, err := limit.FileBytes.ReadFile(s.Book)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w: name the book with --book or in the settings, or start one with \"pannier init\"", err)
	}
	if err != nil {
		return book.Book{}, nil, fault.Invalid(fmt.Errorf("cannot read the book: %w", err))
	}
	b, err := book.Parse(s.Book, data, s.Tables)
	if err == nil {
		err = b.ReadTables(s.Book, TablesBeside(s.Book))
	}
	if err == nil {
		err = CheckMethods(s.Book, b.Trades, s.Price)
	}
	return b, data, fault.Invalid(err)
}

// OpenPolicies opens the file of policies of the book or the request at a path. It is nil if there is none. Errors are marked invalid.
func OpenPolicies(document string, b book.Book, o table.Options) (*policy.File, error) {
	if b.Policies == "" {
		return nil, nil
	}
	file, err := policy.Open(table.File(b.PoliciesPath(document), limit.PolicyFileBytes, limit.Policies), b, o)
	if err != nil {
		return nil, fault.Invalid(fmt.Errorf("%s: cannot read its policies: %w", document, err))
	}
	return file, nil
}

// TablesBeside reads the tables that the book or the request at a path names, relative to its folder.
func TablesBeside(document string) book.FileReader {
	return func(path string) ([]byte, error) {
		data, err := limit.MortalityBytes.ReadFile(book.Beside(document, path))
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w: give the path of a CSV, xlsx or XTbML table, relative to this file", err)
		}
		return data, err
	}
}

// mostFaults bounds a report of faults that may be the same for every trade.
const mostFaults = 20

// CheckMethods refuses a method that has no meaning for one of a file's trades.
func CheckMethods(file string, trades []book.Trade, method price.Method) error {
	var errs []error
	for _, t := range trades {
		if err := t.CheckMethod(method); err != nil && len(errs) < mostFaults {
			errs = append(errs, fmt.Errorf("%s: trade %q: %w", file, t.ID, err))
		}
	}
	return fault.Invalid(errors.Join(errs...))
}

// Task returns the work of valuing trades as the settings ask.
func Task(s config.Settings, trades []book.Trade, m resolve.Market) valuation.Task {
	task := valuation.Task{Trades: trades, Market: m, Method: s.Price, Check: s.Check, Outlook: true, Sticky: s.Risk.Sticky}
	task.SmileWarning.Threshold = s.Risk.SmileThreshold()
	if s.Greeks || greeks.Asked(s.Risk.Options) {
		task.Greeks = new(greeks.In(m.Model, s.Risk.Options))
	}
	return task
}
