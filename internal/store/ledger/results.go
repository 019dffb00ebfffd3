package ledger

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"runtime"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/store/record"
)

// All streams the run's results in order, decoding a few chunks ahead on all cores.
// It yields an error at most once, and last. No result comes from a damaged chunk.
func (r *Run) All() iter.Seq2[record.Result, error] { return r.Holding(nil) }

// Holding is All for the results whose JSON holds some text. To pass over the others takes a tenth of the time.
func (r *Run) Holding(text []byte) iter.Seq2[record.Result, error] {
	type decoded struct {
		results []record.Result
		err     error
	}
	return func(yield func(record.Result, error) bool) {
		var ahead []chan decoded
		defer func() {
			for _, c := range ahead {
				<-c
			}
		}()
		for left := r.Results; len(left)+len(ahead) > 0; {
			for ; len(left) > 0 && len(ahead) <= min(runtime.GOMAXPROCS(0), 8); left = left[1:] {
				chunk, c := left[0], make(chan decoded, 1)
				ahead = append(ahead, c)
				go func() {
					results, err := r.readLines(chunk, 0, chunk.Count, text)
					c <- decoded{results, err}
				}()
			}
			next := <-ahead[0]
			ahead = ahead[1:]
			r.Progress.report("reading results", len(r.Results)-len(left)-len(ahead), len(r.Results))
			if next.err != nil {
				yield(record.Result{}, next.err)
				return
			}
			for _, result := range next.results {
				if !yield(result, nil) {
					return
				}
			}
		}
	}
}

// Trades is All without the policies, which come last.
func (r *Run) Trades() iter.Seq2[record.Result, error] {
	return func(yield func(record.Result, error) bool) {
		for result, err := range r.All() {
			if result.Line > 0 || !yield(result, err) {
				return
			}
		}
	}
}

// Page returns up to limit results, from the one at offset. It reads only their chunks.
func (r *Run) Page(offset, limit int) ([]record.Result, error) {
	var page []record.Result
	offset = max(offset, 0)
	for _, chunk := range r.Results {
		if len(page) >= limit {
			break
		}
		if offset < chunk.Count {
			results, err := r.readChunk(chunk, offset, offset+min(chunk.Count-offset, limit-len(page)))
			if err != nil {
				return nil, err
			}
			page = append(page, results...)
		}
		offset = max(offset-chunk.Count, 0)
	}
	return page, nil
}

// readChunk decodes the lines from one index up to another.
func (r *Run) readChunk(chunk record.Chunk, from, to int) ([]record.Result, error) {
	return r.readLines(chunk, from, to, nil)
}

// readLines is readChunk for the lines that hold some text.
func (r *Run) readLines(chunk record.Chunk, from, to int, text []byte) ([]record.Result, error) {
	data := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(data)
	data.Reset()
	if err := r.copy(data, chunk.Hash); err != nil {
		return nil, fmt.Errorf("run %s: results: %w", r.ID, err)
	}
	if n := bytes.Count(data.Bytes(), newline); n != chunk.Count {
		return nil, damaged("run %s: %s holds %d results, not %d", r.ID, FilePath(chunk.Hash), n, chunk.Count)
	}
	var results []record.Result
	if text == nil {
		results = make([]record.Result, 0, to-from)
	}
	rest := data.Bytes()
	for i := range to {
		var line []byte
		line, rest, _ = bytes.Cut(rest, newline)
		if i < from || !bytes.Contains(line, text) {
			continue
		}
		results = append(results, record.Result{})
		if err := json.Unmarshal(line, &results[len(results)-1]); err != nil {
			return nil, damaged("run %s: line %d of %s is not a result (%v)", r.ID, i+1, FilePath(chunk.Hash), err)
		}
	}
	return results, nil
}

var newline = []byte{'\n'}

// Find returns the first result with the given id, or [ErrNotFound]. It reads the list of ids and one chunk.
func (r *Run) Find(id string) (record.Result, error) {
	at, err := r.position(id)
	if err != nil {
		return record.Result{}, err
	}
	if at < 0 {
		return record.Result{}, notFound("run %s has no contract %q: check the id", r.ID, id)
	}
	return r.resultAt(at, id)
}

func (r *Run) resultAt(at int, id string) (record.Result, error) {
	page, err := r.Page(at, 1)
	if err != nil {
		return record.Result{}, err
	}
	if len(page) == 0 || page[0].ID != validText(id) {
		return record.Result{}, damaged("run %s: the list of ids does not match the results", r.ID)
	}
	return page[0], nil
}

// position returns where id first comes among the results, or -1. It leaves the rest of the list unchecked, so resultAt must confirm it.
func (r *Run) position(id string) (int, error) {
	want, found := appendID(nil, id), -1
	err := r.scanIDs(func(at int, line []byte) bool {
		if bytes.Equal(line, want) {
			found = at
		}
		return found < 0
	})
	return found, err
}

// Match is a result whose id was searched for.
type Match struct {
	ID string `json:"id"`
	// Position is the result's offset, for [Run.Page].
	Position int `json:"position"`
}

// Search returns the first limit results whose ids hold part, in any case, and how many there are in all.
func (r *Run) Search(part string, limit int) (matches []Match, total int, err error) {
	part = strings.ToLower(part)
	err = r.scanIDs(func(at int, line []byte) bool {
		id := strings.TrimSuffix(strings.TrimPrefix(string(line), `"`), `"`)
		if strings.Contains(id, `\`) {
			id = unescape(line)
		}
		if strings.Contains(strings.ToLower(id), part) {
			total++
			if total <= limit {
				matches = append(matches, Match{strings.Clone(id), at})
			}
		}
		return true
	})
	if err != nil {
		return nil, 0, err
	}
	return matches, total, nil
}

func unescape(quoted []byte) (s string) {
	if json.Unmarshal(quoted, &s) != nil {
		return string(quoted)
	}
	return s
}

// scanIDs visits each line of the list of ids, until visit returns false. What was visited counts only if there is no error.
func (r *Run) scanIDs(visit func(at int, line []byte) bool) error {
	if r.ids == "" {
		return nil
	}
	file, err := r.Open(r.ids)
	if err != nil {
		return fmt.Errorf("run %s: list of ids: %w", r.ID, err)
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, int(limit.DocumentBytes.Max))
	for at := 0; lines.Scan(); at++ {
		if !visit(at, lines.Bytes()) {
			return nil
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("run %s: list of ids: %w", r.ID, err)
	}
	return nil
}
