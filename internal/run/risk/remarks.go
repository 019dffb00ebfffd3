package risk

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/market"
)

// A remark is what may have to be said of very many policies.
type remark struct {
	severity      market.Severity
	code, message string
}

var (
	claimUnknown = remark{market.Warning, "claim-unknown", "the later run lacks what it takes to work out the claim of a policy that has " +
		"died or matured, so the claim is not among the cash: keep its funds in the later book, and run that again"}
	notRolled = remark{market.Warning, "policy-not-rolled", "a policy cannot be valued on its earlier terms in the later market, so its " +
		"charges are not among the cash, and the rest of its change is on one line: keep its funds in the later book, and run that again"}
	exitUnmatched = remark{market.Warning, "exit-unmatched", "a row says that a policy has left which the earlier extract does not hold, " +
		"so neither it nor any claim is counted: check its id, or explain from a run that holds it"}
	exitLate = remark{market.Note, "exit-reported-late", "a policy's exit_date is before the earlier run, which held it in force. " +
		"Its claim is that of its exit_date, or of its value_date if that is later, and no charge is given back"}
	exitRevised = remark{market.Warning, "exit-revised", "a policy had ended in the earlier run, but the later extract gives it another " +
		"end, and no claim is added or taken back for that: correct the earlier extract and run it again, or book the difference yourself"}
	claimRestated = remark{market.Warning, "claim-restated", "the later row of a policy that has matured has another count than the earlier " +
		"one, or a claim far from the one that it rolls to. Its claim is taken, for the earlier count: if that is wrong, write maturity " +
		"under its exit_reason"}
	maturityEarly = remark{market.Warning, "maturity-early", "a policy is said to have matured before its maturity, so its claim is taken " +
		"to be its guarantee less its account on leaving: if it was surrendered, write lapse"}
	termsNotSeparated = remark{market.Warning, "terms-not-separated", "a policy cannot be valued on its later terms under the earlier " +
		"assumptions, so both changes are under changed terms"}
)

// remarks gathers what is said of policies into one finding for each kind, in the order first seen.
type remarks []remarked

type remarked struct {
	remark
	count int
	// ids are those of the first few, and cause is the first one's, if it has any.
	ids   []string
	cause error
}

const idsNamed = 5

func (all *remarks) add(r remark, id string, cause error) {
	i := slices.IndexFunc(*all, func(o remarked) bool { return o.code == r.code })
	if i < 0 {
		i, *all = len(*all), append(*all, remarked{remark: r, cause: cause})
	}
	kind := &(*all)[i]
	kind.count++
	if kind.count <= idsNamed {
		kind.ids = append(kind.ids, id)
	}
}

func (all *remarks) findings() (findings []market.Finding) {
	for _, r := range *all {
		which := strings.Join(r.ids, ", ")
		if more := r.count - len(r.ids); more > 0 {
			which += fmt.Sprintf(" and %s more", display.Count(more))
		}
		if r.cause != nil {
			which += "; " + r.cause.Error()
		}
		findings = append(findings, finding(r.severity, r.code, "%s (%s)", r.message, which))
	}
	return findings
}
