package policy

import (
	"context"

	"github.com/pannier-go/pannier/internal/value/projected"
)

// Trace returns the projection behind the price of one of a job's rows, which must have a type and a price. It reads none of the others.
func Trace(ctx context.Context, job Job, row Row) (projected.Trace, error) {
	p, at, err := newSorter(job).place(&row)
	if err != nil {
		return projected.Trace{}, err
	}
	return at.Family.Trace(ctx, &p, new(projected.Cache))
}
