package ledger

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"time"

	"github.com/gofrs/flock"

	"github.com/pannier-go/pannier/internal/store/record"
)

// runID matches an id: the valuation date, and the run's number among that date's.
var runID = regexp.MustCompile(`^\d{8}-\d+$`)

// Writer records one run. Put, PutBytes and PutJSON are safe for concurrent use; the other methods are not.
type Writer struct {
	ledger  *Ledger
	start   record.Run
	seq     int64 // of the start in the chain
	life    *flock.Flock
	results resultWriter
	done    bool
}

// Begin records that a run has started, and gives it an id such as 20260821-1.
// The run needs its Date; Started is now, unless it is set. Defer Close.
func (l *Ledger) Begin(run record.Run) (*Writer, error) {
	if l.readOnly || run.Date.IsZero() {
		return nil, errors.New("a run needs a date, and a ledger that is open for writing")
	}
	if run.Started.IsZero() {
		run.Started = time.Now()
	}
	run.Status, run.Started = record.Running, run.Started.UTC()
	w := &Writer{ledger: l}
	var head record.Hash
	err := l.update(func(tx *sql.Tx) error {
		l.sweep()
		var number int
		prefix := run.Date.Time().Format("20060102-")
		err := tx.QueryRow(`SELECT coalesce(max(CAST(substr(id, 10) AS INTEGER)), 0) FROM runs WHERE date = ?`, run.Date.String()).Scan(&number)
		if err != nil {
			return err
		}
		run.ID = fmt.Sprint(prefix, number+1)
		w.start, w.life = run, newLock(l.path(tmpDir, run.ID+lifeSuffix))
		if err := w.life.Lock(); err != nil {
			return err
		}
		stored, err := w.putManifest(manifest{Run: run})
		if err != nil {
			return err
		}
		e := entry{Kind: startEntry, Run: run.ID, Manifest: stored.Hash}
		if head, err = extend(tx, &e); err != nil {
			return err
		}
		w.seq = e.Seq
		return insert(tx, "runs", runRowOf(w.seq, stored))
	})
	if err != nil {
		if w.life != nil {
			_ = w.life.Close() // the file stays: the next run takes this id, and may have by now
		}
		return nil, l.explain(err)
	}
	w.results.init(l, run.ID)
	l.noteHead(run.ID, head)
	return w, nil
}

// ID returns the run's id.
func (w *Writer) ID() string { return w.start.ID }

// Files reads back what was put.
func (w *Writer) Files() Files { return w.ledger.Files() }

// Put stores all that r holds, and returns its hash and size.
func (w *Writer) Put(r io.Reader) (record.Hash, int64, error) {
	source := &watchedReader{Reader: r}
	hash, size, err := w.ledger.put(w.ID(), source)
	if source.err != nil {
		return "", 0, source.err // no fault of the ledger's
	}
	if err != nil {
		return "", 0, w.ledger.explain(err)
	}
	return hash, size, nil
}

type watchedReader struct {
	io.Reader
	err error
}

func (r *watchedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != io.EOF {
		r.err = err
	}
	return n, err
}

// PutBytes stores data.
func (w *Writer) PutBytes(data []byte) (record.Hash, error) {
	return w.PutOnce(HashOf(data), bytes.NewReader(data))
}

// PutOnce is Put for content whose hash is known. It does not read r if the ledger has a sound copy.
func (w *Writer) PutOnce(hash record.Hash, r io.Reader) (record.Hash, error) {
	if w.Files().Check(hash) == nil {
		return hash, w.ledger.explain(w.ledger.syncName(hash))
	}
	hash, _, err := w.Put(r)
	return hash, err
}

// PutJSON stores v as [json.Marshal] writes it.
func (w *Writer) PutJSON(v any) (record.Hash, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return "", err
	}
	return w.PutBytes(data)
}

// Add takes the next results, in the book's order. They are written in the
// background: the slice may be used again, but not what its elements point to.
func (w *Writer) Add(results ...record.Result) error {
	return w.ledger.explain(w.results.add(results))
}

// Checkpoint records the inputs and parts that run names so far, so that they
// can be found, and the run made again from them, if the process dies.
func (w *Writer) Checkpoint(run record.Run) error {
	run.Status = record.Running
	_, _, err := w.commit(checkpointEntry, w.manifestOf(run))
	return w.ledger.explain(err)
}

// Finish records how the run ended, whole or not at all, and returns it as stored
// with the chain's new head. It sets the id, date, start, chunks and, unless it is set, Finished.
// A failed or interrupted run keeps its inputs, parts and cause, but no results.
// If the results cannot be stored, it records the run as failed if it can, and returns the error.
func (w *Writer) Finish(run record.Run) (*Run, record.Hash, error) {
	if w.done {
		return nil, "", fmt.Errorf("run %s has already ended", w.ID())
	}
	if !good(run.Status) && run.Status != record.Failed && run.Status != record.Interrupted {
		return nil, "", fmt.Errorf("run %s cannot end with the status %q", w.ID(), run.Status)
	}
	defer w.Close()
	if run.Finished.IsZero() {
		run.Finished = time.Now()
	}
	run.Finished = run.Finished.UTC()
	var cause error
	if good(run.Status) {
		stored, head, err := w.commitResults(w.manifestOf(run))
		if err == nil {
			return stored, head, nil
		}
		cause = w.ledger.explain(err)
		run.Status, run.Cause = record.Failed, cause.Error()
	}
	w.results.discard() // first, since it frees space
	run.Total = record.Total{}
	stored, head, err := w.commit(finishEntry, w.manifestOf(run))
	if cause != nil {
		return nil, "", cause
	}
	return stored, head, w.ledger.explain(err)
}

// Close ends the writing. A run that was not finished is from now on shown as interrupted.
func (w *Writer) Close() {
	if w.done {
		return
	}
	w.done = true
	w.results.discard()
	_ = w.life.Close()
	_ = os.Remove(w.life.Path())
}

func (w *Writer) manifestOf(run record.Run) manifest {
	run.ID, run.Date, run.Started, run.Results = w.start.ID, w.start.Date, w.start.Started, nil
	return manifest{Run: run}
}

func (w *Writer) commitResults(m manifest) (_ *Run, _ record.Hash, err error) {
	if m.Results, m.IDs, err = w.results.keep(); err != nil {
		return nil, "", err
	}
	return w.commit(finishEntry, m)
}

// putManifest stores m and returns it as any reader will see it.
func (w *Writer) putManifest(m manifest) (*Run, error) {
	data, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	hash, _, err := w.ledger.put(w.ID(), bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return w.Files().Run(hash)
}

func (w *Writer) commit(kind string, m manifest) (*Run, record.Hash, error) {
	run, err := w.putManifest(m)
	if err != nil {
		return nil, "", err
	}
	for _, file := range run.Contents() {
		if !validHash(file.Hash) {
			return nil, "", fmt.Errorf("run %s: %s was not stored", run.ID, file.What)
		}
		if _, err := os.Stat(w.ledger.path(FilePath(file.Hash))); err != nil {
			return nil, "", fmt.Errorf("run %s: %s was not stored: %w", run.ID, file.What, err)
		}
	}
	prices, err := priceRowsOf(w.seq, run)
	if err != nil {
		return nil, "", err
	}
	var head record.Hash
	err = w.ledger.update(func(tx *sql.Tx) (err error) {
		// A commit that reported an error may still have taken place, and a run ends only once.
		var status record.Status
		if err := tx.QueryRow(`SELECT status FROM runs WHERE seq = ?`, w.seq).Scan(&status); err != nil {
			return fmt.Errorf("finding the start of run %s: %w", run.ID, err)
		} else if status != record.Running {
			return fmt.Errorf("run %s has already ended", run.ID)
		}
		if head, err = extend(tx, &entry{Kind: kind, Run: run.ID, Manifest: run.Hash}); err != nil {
			return err
		}
		return errors.Join(insert(tx, "runs", runRowOf(w.seq, run)), insert(tx, "prices", prices...))
	})
	if err != nil {
		return nil, "", err
	}
	w.ledger.noteHead(run.ID, head)
	return run, head, nil
}
