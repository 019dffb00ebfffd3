package price

import "github.com/pannier-go/pannier/internal/quant/localvol"

// AtLevel returns a plan that holds the general engine to one level of steps. The method must fix the paths.
func AtLevel(c Contract, method Method, level int) Plan {
	steps := stepping{Options: localvol.Options{Level: level}, chosen: true}
	return Plan{method: method, product: c.Product, engine: general, choices: choices{stepping: steps}}
}

// WithPaths returns a plan that takes so many paths, and is otherwise the same.
func WithPaths(p Plan, paths int64) Plan {
	p.run.Points = paths
	return p
}

// SharesExercise reports whether two plans have one rule of exercise, and whether they have the same biases.
func SharesExercise(a, b Plan) (rule, biases bool) {
	x, y := a.choices.exercise, b.choices.exercise
	return &x.Rule[0] == &y.Rule[0], x.Biases == y.Biases
}
