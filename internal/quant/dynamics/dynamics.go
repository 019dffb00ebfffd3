// Package dynamics turns blocks of normal draws into the market at a program's events. Each model's law has a Builder, which
// draws rows of logarithms, and Paths, which makes of those what a program reads. Many goroutines may use one at once.
package dynamics

import "github.com/pannier-go/pannier/internal/quant/program"

// Observed returns the distinct times after today at which p reads prices, and each event's
// place among them. The place is −1 until the first of those times.
func Observed(p *program.Program) (times []float64, places []int) {
	places = make([]int, len(p.Events))
	last := 0.0
	for i, e := range p.Events {
		if e.Time > last && p.Observes(i) {
			times, last = append(times, e.Time), e.Time
		}
		places[i] = len(times) - 1
	}
	return times, places
}
