package ledger

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/store/record"
)

// manifest is a run as it is stored.
type manifest struct {
	record.Run
	// IDs lists the results' ids in order, one JSON string a line.
	IDs record.Hash `json:"ids,omitempty"`
}

// Run is a stored run, from a ledger or a bundle: its manifest, and its files by hash.
type Run struct {
	record.Run
	Files `json:"-"`
	// Hash is the manifest's own.
	Hash record.Hash `json:"manifest"`
	// Progress, if set, is told how far All and Verify have come.
	Progress Progress `json:"-"`

	ids record.Hash
}

// Run reads the run whose manifest has the given hash.
func (f Files) Run(hash record.Hash) (*Run, error) {
	var m manifest
	if err := f.ReadJSON(hash, &m); err != nil {
		return nil, err
	}
	for _, c := range m.Results {
		if c.Count < 1 || c.Count > maxChunkResults {
			return nil, damaged("%s lists a chunk of %d results", FilePath(hash), c.Count)
		}
	}
	return &Run{Run: m.Run, Files: f, Hash: hash, ids: m.IDs}, nil
}

// ReadJSON decodes a stored document into v, once it has matched its hash.
func (f Files) ReadJSON(h record.Hash, v any) error {
	data, err := f.ReadFile(h)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, v); err != nil {
		return damaged("%s is not the document that it should be (%v)", FilePath(h), err)
	}
	return nil
}

// Good reports whether the run ended with results: whether it is ok or partial.
func (r *Run) Good() bool { return good(r.Status) }

// Count returns the number of results.
func (r *Run) Count() int {
	n := 0
	for _, c := range r.Results {
		n += c.Count
	}
	return n
}

// Content is one of a run's files.
type Content struct {
	// What says which, as in "input chain AAPL" or "results 1 to 4096".
	What string
	Hash record.Hash
	// Streamed is set for the program and for a file that grows with the number of policies, which are never read whole.
	Streamed bool
}

// Contents lists every file of the run, its manifest first.
func (r *Run) Contents() []Content {
	all := []Content{{"manifest", r.Hash, false}}
	for _, in := range r.Inputs {
		if in.Hash != "" {
			all = append(all, Content{strings.TrimSpace(fmt.Sprint("input ", in.Kind, " ", in.Symbol)), in.Hash, in.Kind == record.PoliciesInput})
		}
	}
	// Through JSON, so that a part that is added to the type is never left out.
	var parts map[string]record.Hash
	data, _ := json.Marshal(r.Parts) // strings always encode
	_ = json.Unmarshal(data, &parts)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		all = append(all, Content{name, parts[name], parts[name] == r.Parts.Program})
	}
	first := 1
	for _, c := range r.Results {
		all = append(all, Content{fmt.Sprintf("results %d to %d", first, first+c.Count-1), c.Hash, false})
		first += c.Count
	}
	if r.ids != "" {
		all = append(all, Content{"list of ids", r.ids, true})
	}
	return all
}
