package book

import "github.com/pannier-go/pannier/internal/quant/product"

// exercise checks the terms of early exercise.
func (c checker) exercise(t Trade) {
	if !t.Definition().Takes("exercise") {
		return
	}
	switch hasFixings := c.node.Get("fixings") != nil; {
	case t.Exercise == product.Bermudan && !hasFixings:
		c.fault("exercise", "a Bermudan option needs fixings, which are the days on which it may be exercised: add them")
	case t.Exercise != product.Bermudan && hasFixings:
		c.fault("fixings", "it does not apply to the product %s, unless its exercise is bermudan: remove it, or change the product", t.Product)
	case t.Exercise != "" && (t.PaymentLag != 0 || t.PaymentDates != nil):
		c.fault("exercise", "an option that is exercised early is paid on that day: remove payment_lag and payment_dates")
	}
}
