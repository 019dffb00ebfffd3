package price

import "github.com/pannier-go/pannier/internal/quant/localvol"

// AtLevel returns a plan that holds the general engine to one level of steps. The method must fix the paths.
func AtLevel(c Contract, method Method, level int) Plan {
	steps := stepping{Options: localvol.Options{Level: level}, chosen: true}
	return Plan{method: method, product: c.Product, engine: general, choices: choices{stepping: steps}}
}
