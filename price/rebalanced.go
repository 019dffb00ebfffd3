package price

import (
	"context"
	"fmt"
)

func acceptsRebalanced(c Contract, m Method) error { return m.reducesBy(string(c.Product)) }

func designRebalanced(_ context.Context, j job) (design, error) {
	return design{}, fmt.Errorf("no estimator for %s", j.contract.Product)
}
