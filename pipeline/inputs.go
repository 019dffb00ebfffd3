package pipeline

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/buildinfo"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// document is a file of the book.
type document struct {
	name string
	open func() (io.ReadCloser, error)
}

// readBook takes the book from the files that the settings name.
func (j *job) readBook() (err error) {
	if j.book, j.bookData, err = stages.ReadBook(j.Settings); err != nil {
		return err
	}
	j.bookName = j.Settings.Book
	name := j.book.PoliciesPath(j.bookName)
	if name == "" {
		return nil
	}
	j.policies = document{name, func() (io.ReadCloser, error) { return limit.PolicyFileBytes.Open(name) }}
	_, err = stages.OpenPolicies(j.bookName, j.book, j.Settings.Tables)
	return err
}

// takeBook takes the book from a stored run, as that run read it.
func (j *job) takeBook(old *ledger.Run) (err error) {
	if j.bookName, j.bookData, err = stored.BookFile(old); err != nil {
		return err
	}
	if j.book, err = stored.Book(old); err != nil {
		return err
	}
	return j.takePolicies(old)
}

// rereadBook takes a stored run's book for a new run, which must account for all of it even if the stored run did not.
// The stored run's settings for tables serve if there are no others.
func (j *job) rereadBook(old *ledger.Run) error {
	was, err := stored.Settings(old)
	if err != nil {
		return err
	}
	if reflect.DeepEqual(j.Settings.Tables, table.Options{Section: j.Settings.Tables.Section}) {
		j.Settings.Tables = was.Tables
	}
	if j.bookName, j.bookData, err = stored.BookFile(old); err != nil {
		return err
	}
	if j.book, err = book.Parse(j.bookName, j.bookData, j.Settings.Tables); err != nil {
		return err
	}
	if err := j.book.ReadTables(j.bookName, stored.Tables(old)); err != nil {
		return err
	}
	return j.takePolicies(old)
}

// takePolicies takes a stored run's policies, once the job has its book.
func (j *job) takePolicies(old *ledger.Run) error {
	j.policies = document{}
	if input, ok := stored.Input(old.Run, record.PoliciesInput); ok {
		j.policies = document{input.Name, func() (io.ReadCloser, error) { return old.Open(input.Hash) }}
	}
	return stages.CheckMethods(j.bookName, j.book.Trades, j.Settings.Price)
}

// takeInputs takes the date and the market data from a stored run, with whatever it took from runs before it.
func (j *job) takeInputs(old *ledger.Run) (err error) {
	if j.earlier, err = stored.Taken(old); err != nil {
		return err
	}
	j.date = old.Date
	j.sources, err = stages.StoredSources(old)
	return err
}

// chooseSources sets up the sources of the settings.
func (j *job) chooseSources(l *ledger.Ledger, today market.Date) error {
	configured, err := fetch.NewSources(j.Settings.Market, j.now)
	j.sources = configured.For
	demand := stages.DemandOfRun(j.book, j.date, j.Settings)
	if err != nil || j.date == today || demand.Quoted() == today {
		return fault.Invalid(err)
	}
	var runs []string
	j.sources, runs, err = stages.PastSources(l, configured, demand.Needs(j.Settings), demand.Quoted(), j.now())
	if len(runs) > 0 {
		j.earlier.Findings = append(j.earlier.Findings,
			fetchFinding(market.Note, "stored-inputs", "the live sources' replies are those stored by run %s", strings.Join(runs, ", ")))
	}
	return err
}

// storeOwnInputs stores the inputs that come from no source: the settings, the book with its files, and what earlier runs gave.
func (j *job) storeOwnInputs() error {
	settings := j.Settings
	settings.Market, settings.Date = settings.Market.Redacted(), 0
	if err := put(j, &j.run.Parts.Settings, settings); err != nil {
		return err
	}
	earlier, err := json.Marshal(j.earlier)
	if err != nil {
		return err
	}
	if err := j.storeInput(record.BookInput, inMemory(j.bookName, j.bookData)); err != nil {
		return err
	}
	for _, t := range j.book.Tables {
		if err := j.storeInput(record.MortalityInput, inMemory(t.Path, t.Data)); err != nil {
			return err
		}
	}
	if j.policies.open != nil {
		if err := j.storeInput(record.PoliciesInput, j.policies); err != nil {
			return err
		}
	}
	if err := j.storeInput(record.EarlierInput, inMemory("earlier runs", earlier)); err != nil || !j.Settings.KeepProgram {
		return err
	}
	return j.storeProgram()
}

func (j *job) storeProgram() error {
	program, err := buildinfo.Executable()
	if err != nil {
		return fmt.Errorf("keep_program: cannot read the program: %w: make it readable, or turn the setting off", err)
	}
	defer program.Close()
	j.run.Parts.Program, err = j.writer.PutOnce(record.Hash(j.run.Build.ID), program)
	return err
}

func inMemory(name string, data []byte) document {
	return document{name, func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }}
}

func (j *job) storeInput(kind record.InputKind, d document) error {
	f, err := d.open()
	if err != nil {
		return err
	}
	defer f.Close()
	input := record.Input{Kind: kind, Name: d.name}
	if input.Hash, input.Size, err = j.writer.Put(f); err != nil {
		return fmt.Errorf("storing %s: %w", d.name, err)
	}
	j.run.Inputs = append(j.run.Inputs, input)
	return nil
}
