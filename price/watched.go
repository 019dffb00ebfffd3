package price

import (
	"context"
	"fmt"
)

func acceptsWatched(c Contract, m Method) error { return m.reducesBy(string(c.Product)) }

func designWatched(_ context.Context, j job) (design, error) {
	return design{}, fmt.Errorf("no estimator for %s", j.contract.Product)
}
