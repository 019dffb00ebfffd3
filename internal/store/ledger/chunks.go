package ledger

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"runtime"
	"sync"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/pannier-go/pannier/internal/store/record"
)

// maxChunkResults is the most results that the format allows in a chunk.
const maxChunkResults = 1 << 16

// A chunk ends at this many results, or bytes of traces. Readers do not depend on either.
const (
	chunkResults    = 4096
	chunkTraceBytes = 1 << 20
)

// resultWriter packs results into chunks on all cores. They stay drafts until
// the run ends well, so a run that does not leaves none behind.
type resultWriter struct {
	ledger *Ledger
	owner  string
	group  *errgroup.Group
	failed context.Context // done once a chunk has failed

	next       []record.Result
	traceBytes int
	chunks     []*chunkDraft
	ids        *draft
}

type chunkDraft struct {
	*draft
	count int
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func (w *resultWriter) init(l *Ledger, owner string) {
	w.ledger, w.owner = l, owner
	w.group, w.failed = errgroup.WithContext(context.Background())
	w.group.SetLimit(runtime.GOMAXPROCS(0))
}

func (w *resultWriter) add(results []record.Result) error {
	for _, r := range results {
		w.next = append(w.next, r)
		w.traceBytes += len(r.Trace)
		if len(w.next) == chunkResults || w.traceBytes >= chunkTraceBytes {
			w.flush()
		}
	}
	return context.Cause(w.failed)
}

// flush starts on the chunk of the results in hand. An error comes out of the group.
func (w *resultWriter) flush() {
	results := w.next
	w.next, w.traceBytes = make([]record.Result, 0, len(results)), 0
	if len(results) == 0 || w.failed.Err() != nil {
		return
	}
	if err := w.writeIDs(results); err != nil {
		w.group.Go(func() error { return err })
		<-w.failed.Done()
		return
	}
	chunk := &chunkDraft{count: len(results)}
	w.chunks = append(w.chunks, chunk)
	w.group.Go(func() (err error) {
		lines := buffers.Get().(*bytes.Buffer)
		defer buffers.Put(lines)
		lines.Reset()
		encoder := json.NewEncoder(lines)
		for i := range results {
			if err := encoder.Encode(&results[i]); err != nil {
				return fmt.Errorf("the result of %q cannot be stored: %w", results[i].ID, err)
			}
		}
		chunk.draft, _, err = w.ledger.draftOf(w.owner, lines)
		return err
	})
}

func (w *resultWriter) writeIDs(results []record.Result) (err error) {
	if w.ids == nil {
		if w.ids, err = w.ledger.newDraft(w.owner); err != nil {
			return err
		}
	}
	lines := make([]byte, 0, 16*len(results))
	for _, r := range results {
		lines = append(appendID(lines, r.ID), '\n')
	}
	_, err = w.ids.Write(lines)
	return err
}

// appendID appends id as a JSON string, in the one spelling that the format
// allows: a backslash before " and \, \u00xx for a control character, and all else as it is.
func appendID(b []byte, id string) []byte {
	b = append(b, '"')
	for _, c := range id {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', byte(c))
		case c < ' ':
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = utf8.AppendRune(b, c)
		}
	}
	return append(b, '"')
}

// keep moves the chunks and the list of ids into the ledger.
func (w *resultWriter) keep() (chunks []record.Chunk, ids record.Hash, err error) {
	w.flush()
	if err := w.group.Wait(); err != nil || w.ids == nil {
		return nil, "", err
	}
	if err := w.ids.seal(); err != nil {
		return nil, "", err
	}
	var moves errgroup.Group
	moves.SetLimit(8) // they mostly wait for the disk
	moves.Go(w.ids.keep)
	for _, c := range w.chunks {
		moves.Go(c.keep)
		chunks = append(chunks, record.Chunk{Hash: c.hash, Count: c.count})
	}
	return chunks, w.ids.hash, moves.Wait()
}

func (w *resultWriter) discard() {
	_ = w.group.Wait() // add or keep has reported it, or the results are not wanted
	for _, c := range w.chunks {
		if c.draft != nil {
			c.discard()
		}
	}
	if w.ids != nil {
		w.ids.discard()
	}
	w.next, w.chunks, w.ids = nil, nil, nil
}
