package priced

import (
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/price"
)

func TestAnIntervalStartsBelowZeroOnlyIfThePriceCan(t *testing.T) {
	for _, signed := range []bool{false, true} {
		c := Contract{Product: &product.Definition{Signed: signed}, Price: price.Estimate{Value: 1, Residual: 1}}
		if v := c.Record(new(Cell)); (*v.Low < 0) != signed || *v.High < 3 || *v.StdErr != 1 {
			t.Errorf("signed %v: %v to %v", signed, *v.Low, *v.High)
		}
	}
}

func TestAnEndedContractIsSettledAndAnUnknownErrorIsAbsent(t *testing.T) {
	c := Contract{Product: product.Find(price.Rebalanced), Method: "fourier", Paid: new(3.0), Price: price.Estimate{NoError: true}}
	if v := c.Record(new(Cell)); v.Method != settled || v.StdErr != nil || v.Low != nil {
		t.Errorf("got %+v", v)
	}
}
