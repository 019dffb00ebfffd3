package starter

import (
	"fmt"
	"math"
)

// A kind is one of a mixed book's policy types.
type kind struct {
	name string
	// percent is its share of the policies.
	percent int
	// keys are its own in the book.
	keys []string
}

const (
	rollupRate   = 0.02
	dynamicLapse = "dynamic_lapse: {slope: 1.25, threshold: 1.1, floor: 0.5, cap: 1}"
)

var (
	maturityKind  = &kind{"maturity", 18, []string{"charge: 0.006"}}
	classicKind   = &kind{"classic", 22, []string{"charge: 0.007"}}
	ratchetKind   = &kind{"ratchet", 20, []string{"charge: 0.012", "ratchet: true", dynamicLapse}}
	rollupKind    = &kind{"rollup", 10, []string{"charge: 0.011", fmt.Sprint("rollup: ", rollupRate)}}
	saverKind     = &kind{"saver", 17, []string{"charge: 0.005"}}
	incomeKind    = &kind{"income", 10, []string{"charge: 0.01", dynamicLapse}}
	wholeLifeKind = &kind{"whole-life", 3, []string{"charge: 0.004"}}

	kinds = []*kind{maturityKind, classicKind, ratchetKind, rollupKind, saverKind, incomeKind, wholeLifeKind}
)

const (
	maleTable   = "mortality/male.csv"
	femaleTable = "mortality/female.csv"
)

// mixedBook returns a book with policy types, whose policies are in the named file.
func mixedBook(policies string) []byte {
	out := append(fundsYAML(true), "# Each type's events are monthly. The tables of mortality are synthetic too.\npolicy_types:\n"...)
	for _, k := range kinds {
		out = fmt.Appendf(out, "  - name: %s\n", k.name)
		for _, key := range k.keys {
			out = fmt.Appendf(out, "    %s\n", key)
		}
		out = fmt.Appendf(out, "    mortality: {M: %s, F: %s}\n    lapse: [0.08, 0.06, 0.05, 0.04, 0.03]\n", maleTable, femaleTable)
	}
	return fmt.Appendf(out, "policies: %s\npolicies_written: true\npolicy_tags: [region, channel]\n", policies)
}

// makeham is the Gompertz-Makeham law, whose force of mortality at age x is a + b·cˣ.
type makeham struct{ a, b, c float64 }

// These give a life of 65 about 20 and 23 more years.
var (
	male   = makeham{5e-4, 1.5e-5, 1.105}
	female = makeham{3e-4, 8e-6, 1.108}
)

// lastAge is the one at which all die.
const lastAge = 110

// q returns the chance of dying within a year.
func (m makeham) q(age int) float64 {
	if age >= lastAge {
		return 1
	}
	return -math.Expm1(-m.a - m.b*math.Pow(m.c, float64(age))*(m.c-1)/math.Log(m.c))
}

func (m makeham) csv() []byte {
	out := []byte("age,q\n")
	for age := range lastAge + 1 {
		out = fmt.Appendf(out, "%d,%.6f\n", age, m.q(age))
	}
	return out
}
