package marks

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Store adds a comparison that has just been made, and the file behind it, to the run's ledger. It returns the new head.
func (c *Comparison) Store(l *ledger.Ledger, run *ledger.Run, by ledger.Signer, file File) (record.Hash, error) {
	summary, err := json.Marshal(c)
	if err != nil {
		return "", err
	}
	rows, w := io.Pipe()
	defer rows.Close() // which ends the writer, if the ledger stops reading
	go func() { w.CloseWithError(writeRows(w, c.All)) }()
	entry, head, err := l.AddMarks(run, by, bytes.NewReader(file.Data), bytes.NewReader(summary), rows)
	c.Number, c.Time, c.Signer = entry.Number, entry.Time, entry.Signer
	return head, err
}

func writeRows(w io.Writer, rows iter.Seq2[Row, error]) error {
	out := bufio.NewWriterSize(w, 1<<16)
	encoder := json.NewEncoder(out)
	for row, err := range rows {
		if err == nil {
			err = encoder.Encode(row)
		}
		if err != nil {
			return err
		}
	}
	return out.Flush()
}

// List returns a run's stored comparisons, oldest first. It reads one small file for each, however many rows they have.
func List(l *ledger.Ledger, run *ledger.Run) ([]*Comparison, error) {
	entries, err := l.Marks(run.ID)
	if err != nil {
		return nil, err
	}
	all := make([]*Comparison, len(entries))
	for i, entry := range entries {
		if all[i], err = read(run, entry); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Read returns the run's comparison with the given number. If there is none, the error is [ledger.ErrNotFound].
func Read(l *ledger.Ledger, run *ledger.Run, number int) (*Comparison, error) {
	entries, err := l.Marks(run.ID)
	if err != nil {
		return nil, err
	}
	if number < 1 || number > len(entries) {
		return nil, fault.Invalid(fmt.Errorf("comparison %d of run %s was %w: `pannier marks %[2]s` lists those that are stored",
			number, run.ID, ledger.ErrNotFound))
	}
	return read(run, entries[number-1])
}

func read(run *ledger.Run, entry ledger.Marked) (*Comparison, error) {
	named := func(err error) error { return fmt.Errorf("comparison %d of run %s: %w", entry.Number, run.ID, err) }
	c := new(Comparison)
	if err := run.ReadJSON(entry.Files.Summary, c); err != nil {
		return nil, named(err)
	}
	c.Number, c.Time, c.Signer = entry.Number, entry.Time, entry.Signer
	c.All = func(yield func(Row, error) bool) {
		if err := readRows(run.Files, entry.Files.Rows, yield); err != nil {
			yield(Row{}, named(err))
		}
	}
	return c, nil
}

func readRows(files ledger.Files, hash record.Hash, yield func(Row, error) bool) error {
	// A stream shows damage only at its end, and no row may come from a damaged file.
	if err := files.Check(hash); err != nil {
		return err
	}
	file, err := files.Open(hash)
	if err != nil {
		return err
	}
	defer file.Close()
	for decoder := json.NewDecoder(file); ; {
		var row Row
		switch err := decoder.Decode(&row); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case !yield(row, nil):
			return nil
		}
	}
}

// Listed is one comparison, if there is any, and all of its run's without their rows.
type Listed struct {
	*Comparison
	Stored []Comparison `json:"stored,omitzero"`
}

// Listing returns that of a comparison, which may be nil, and of the run's stored ones.
func Listing(c *Comparison, all []*Comparison) Listed {
	out := Listed{c, make([]Comparison, len(all))}
	for i, one := range all {
		out.Stored[i] = *one
		out.Stored[i].Rows = nil
	}
	return out
}
