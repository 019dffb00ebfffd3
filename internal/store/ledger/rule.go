package ledger

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Rule is what an approval was held to. [options.Approval] describes each part.
type Rule struct {
	FourEyes bool `json:"four_eyes,omitempty"`
	Disclose bool `json:"disclose,omitempty"`
}

// String names the rule by its settings. It is empty if nothing was demanded.
func (r Rule) String() string {
	switch {
	case r.FourEyes && r.Disclose:
		return "the rules four_eyes and disclose"
	case r.FourEyes:
		return "the rule four_eyes"
	case r.Disclose:
		return "the rule disclose"
	}
	return ""
}

// ruleFor joins the rule of the settings in force with that of the run's own, so that other settings are no way round it.
func ruleFor(run *Run, inForce options.Approval) (Rule, error) {
	var own struct {
		Approval options.Approval `json:"approval"`
	}
	if run.Parts.Settings != "" {
		if err := run.ReadJSON(run.Parts.Settings, &own); err != nil {
			return Rule{}, fmt.Errorf("run %s: settings: %w", run.ID, err)
		}
	}
	var r Rule
	for _, a := range []options.Approval{inForce, own.Approval} {
		r.FourEyes = r.FourEyes || a.FourEyes || a.Strict
		r.Disclose = r.Disclose || a.Disclose || a.Strict
	}
	return r, nil
}

// enforce refuses an approval that breaks the rule, and names all that it lacks.
func (l *Ledger) enforce(r Rule, run *Run, user, reason string) error {
	var lacking []string
	if r.FourEyes {
		makers, err := l.lineage(run)
		if err != nil {
			return err
		}
		lacking = append(lacking, secondPerson(makers, user)...)
	}
	if r.Disclose {
		acknowledged, err := l.Acknowledgements()
		if err != nil {
			return err
		}
		lacking = append(lacking, undisclosed(run, acknowledged, reason)...)
	}
	if lacking == nil {
		return nil
	}
	const opening = "the approval settings, those in force or the run's own, do not let run %s be approved so:\n  "
	return fault.Invalid(errors.New(fmt.Sprintf(opening, run.ID) + strings.Join(lacking, "\n  ")))
}

// lineage returns a run, and then each whose market data it took over as a rerun.
func (l *Ledger) lineage(run *Run) ([]*Run, error) {
	all := []*Run{run}
	for run.RerunOf != "" && !slices.ContainsFunc(all, func(seen *Run) bool { return seen.ID == run.RerunOf }) {
		earlier, err := l.Resolve(run.RerunOf)
		if err != nil {
			return nil, err
		}
		all, run = append(all, earlier), earlier
	}
	return all, nil
}

func secondPerson(lineage []*Run, user string) []string {
	const remedy = "someone else must approve it, and give their name with --by if they share the login"
	i := slices.IndexFunc(lineage, func(run *Run) bool { return person(run.User) == person(user) })
	switch {
	case person(user) == "":
		return []string{fmt.Sprintf("%q is no name: give the approver's with --by", user)}
	case person(lineage[0].User) == "":
		return []string{"it recorded no user, so nobody can be shown to be a second person: " +
			"run it again under a login that has a name, or with the variable USER set"}
	case i == 0:
		return []string{fmt.Sprintf("%s ran it: %s", lineage[0].User, remedy)}
	case i > 0:
		return []string{fmt.Sprintf("%s ran %s, whose market data it reuses: %s", lineage[i].User, lineage[i].ID, remedy)}
	}
	return nil
}

// person reduces a name to its letters and digits in lower case, without the domain of CORP\name or name@corp.
func person(name string) string {
	name, _, _ = strings.Cut(name[strings.LastIndex(name, `\`)+1:], "@")
	return table.Fold(name)
}

// admission matches a word that discloses a gap, with any denial before it, as in "no open doubts".
var admission = regexp.MustCompile(`(?i)\b((?:no|not|non|nor|neither|never|without|beyond|zero|0)[ -]+` +
	`(?:(?:a|any|in|open|outstanding|remaining|unresolved|further|other) +)*)?(partial|doubt)(?:s|ful|ed|ly priced|ly valued)?\b`)

func admits(reason, word string) bool {
	return slices.ContainsFunc(admission.FindAllStringSubmatch(reason, -1), func(match []string) bool {
		return match[1] == "" && strings.EqualFold(match[2], word)
	})
}

func undisclosed(run *Run, acknowledged []record.Acknowledgement, reason string) (lacking []string) {
	var open, words []string
	for _, d := range run.Doubts {
		if !slices.ContainsFunc(acknowledged, func(a record.Acknowledgement) bool { return a.Doubt == d.ID }) {
			open = append(open, d.ID)
		}
	}
	if run.Status == record.Partial && !admits(reason, "partial") {
		words = append(words, "partial")
		lacking = append(lacking, fmt.Sprintf(
			`it is partial, with no price for %s of its %s contracts: the reason must say so, with the word "partial"`,
			display.Count(run.Total.Unpriced), display.Count(run.Total.Priced+run.Total.Unpriced)))
	}
	if open != nil && !admits(reason, "doubt") {
		words = append(words, "with open doubts")
		lacking = append(lacking, fmt.Sprintf(
			`it has open doubts (%s; see "pannier doubts %s"): the reason must say so, with the word "doubt"`,
			table.List(open), run.ID))
	}
	if lacking == nil {
		return nil
	}
	return append(lacking, "for example: --reason "+display.ShellWord(strings.Join(words, ", ")+": "+reason))
}
