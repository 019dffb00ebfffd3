package ledger

import (
	"bytes"
	"iter"

	"github.com/pannier-go/pannier/internal/store/record"
)

// Named yields every result with the given id, in order. Only rows of policies can share one, and the later have no price.
// It reads the list of ids, and each chunk that has such a result once.
func (r *Run) Named(id string) iter.Seq2[record.Result, error] {
	return func(yield func(record.Result, error) bool) {
		want, positions := appendID(nil, id), []int(nil)
		err := r.scanIDs(func(at int, line []byte) bool {
			if bytes.Equal(line, want) {
				positions = append(positions, at)
			}
			return true
		})
		for end, i := 0, 0; err == nil && len(positions) > 0 && i < len(r.Results); i++ {
			end += r.Results[i].Count
			n := 0
			for n < len(positions) && positions[n] < end {
				n++
			}
			if n == 0 {
				continue
			}
			var page []record.Result
			page, err = r.Page(positions[0], positions[n-1]+1-positions[0])
			for _, result := range page {
				if result.ID == validText(id) && !yield(result, nil) {
					return
				}
			}
			positions = positions[n:]
		}
		if err != nil {
			yield(record.Result{}, err)
		}
	}
}
