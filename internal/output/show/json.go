// Package show prints valuations for the terminal and for scripts.
package show

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"iter"

	"github.com/pannier-go/pannier/internal/quant/martingale"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Valuation is the object that price, run and show print. Its JSON also has "results".
type Valuation struct {
	// Run and Head are absent for a request, which is not recorded.
	Run       string        `json:"run,omitempty"`
	Date      market.Date   `json:"date,omitzero"`
	Status    record.Status `json:"status"`
	Cause     string        `json:"cause,omitempty"`
	Synthetic bool          `json:"synthetic,omitempty"`
	RerunOf   string        `json:"rerun_of,omitempty"`
	Reason    string        `json:"reason,omitempty"`
	Head      string        `json:"head,omitempty"`
	// Model is that of a run's settings, and Smiles outlines each symbol's surface if any has one.
	Model  price.Model     `json:"model,omitempty"`
	Smiles []outline.Smile `json:"smiles,omitempty"`
	// Total is null for a run that gave no prices.
	Total *record.Total `json:"total"`
	// Groups splits Total by the tags that By names, if that was asked for.
	By     []string       `json:"by,omitempty"`
	Groups []record.Group `json:"groups,omitempty"`
	// Doubts are those that the run left open. Each is among the Findings too, with its id.
	Doubts   []doubts.Open    `json:"doubts,omitempty"`
	Findings []market.Finding `json:"findings"`
	// Controls account for the rows of the book and of its policies.
	Controls []record.Control `json:"controls,omitempty"`
	// Policies holds the totals by fund and by year, if the book has policies.
	Policies *policy.Summary `json:"policies,omitempty"`
	// Martingale is the test of a run that priced under random rates.
	Martingale *martingale.Result `json:"martingale,omitempty"`
	Market     *Market            `json:"market,omitempty"`
	// Record is the run's manifest: its inputs, build, CPU and timings.
	Record *record.Run `json:"record,omitempty"`

	// Results streams, since there may be millions.
	Results iter.Seq2[record.Result, error] `json:"-"`
}

// JSON writes v as one object, with a line for each result.
func (v Valuation) JSON(w io.Writer) error {
	v.Findings = append([]market.Finding{}, v.Findings...)
	head, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 1<<16)
	write := func(parts ...[]byte) (err error) {
		for _, part := range parts {
			_, err = out.Write(part) // the first error stays
		}
		return err
	}
	before := append(bytes.TrimSuffix(head, []byte("\n}")), ",\n  \"results\": [\n    "...)
	var between []byte
	if err := write(before); err != nil {
		return err
	}
	for result, err := range v.Results {
		if err != nil {
			return err
		}
		result.Trace = nil
		line, err := json.Marshal(result)
		if err != nil {
			return err
		}
		if err := write(between, line); err != nil {
			return err
		}
		between = []byte(",\n    ")
	}
	if err := write([]byte("\n  ]\n}\n")); err != nil {
		return err
	}
	return out.Flush()
}

// Listed streams results that are already in memory.
func Listed(results []record.Result) iter.Seq2[record.Result, error] {
	return func(yield func(record.Result, error) bool) {
		for _, r := range results {
			if !yield(r, nil) {
				return
			}
		}
	}
}
