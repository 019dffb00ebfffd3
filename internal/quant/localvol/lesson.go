package localvol

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A lesson is the factors by which a step's rounds changed the rises of its first guess, and the share of the variance
// at its end that the step added. The factors follow that length closely, so two lessons save the next step most of its rounds.
type lesson struct {
	factors []float64
	length  float64
}

// The trend of two lessons is carried on by at most farthestLesson times their distance. Where their lengths differ by
// less than lessonNoise, that trend is mostly the noise of the tables.
const (
	farthestLesson = 1.5
	lessonNoise    = 5e-4
)

// A step whose draw is under shortestLesson of the scores' spacing neither takes a lesson nor gives one. Its rounds cannot
// mend the finest detail, so their noise would grow from step to step.
const shortestLesson = 0.7

func (s *solver) isShort(length float64) bool {
	return math.Sqrt(length) < shortestLesson*s.scores.step
}

func (s *solver) learn(rises, guess []float64, length float64) {
	if s.isShort(length) {
		return
	}
	latest := lesson{s.lessons[1].factors, length}
	vec.Div(latest.factors, rises, guess)
	limitFactors(latest.factors)
	s.lessons = [2]lesson{latest, s.lessons[0]}
}

// recall sets rises to a first guess as the lessons would mend it.
func (s *solver) recall(rises, guess []float64, length float64) {
	if s.isShort(length) {
		copy(rises, guess)
		return
	}
	last, before := s.lessons[0], s.lessons[1]
	apart := last.length - before.length
	ahead := (length - last.length) * apart / (apart*apart + lessonNoise*lessonNoise)
	ahead = min(max(ahead, -farthestLesson), farthestLesson)
	vec.Sub(rises, last.factors, before.factors)
	vec.Axpy(rises, ahead, rises, last.factors)
	limitFactors(rises)
	vec.Mul(rises, rises, guess)
}
