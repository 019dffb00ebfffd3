package ledger_test

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestApprovalRule(t *testing.T) {
	l := ledgertest.New(t)
	made := func(run record.Run, settings string) *ledger.Run {
		run.Date = day
		w := testkit.Must(l.Begin(run))(t)
		run.Parts.Settings = testkit.Must(w.PutBytes([]byte(settings)))(t)
		stored, _, err := w.Finish(run)
		check(t, err)
		return stored
	}
	plain := made(record.Run{Status: record.OK, User: `CORP\Run.Ner`}, `{}`)
	rerun := made(record.Run{Status: record.OK, User: "second", RerunOf: plain.ID}, `{}`)
	again := made(record.Run{Status: record.OK, User: "third", RerunOf: rerun.ID}, `{}`)
	own := made(record.Run{Status: record.OK, User: "runner"}, `{"approval": {"four_eyes": true}}`)
	nameless := made(record.Run{Status: record.OK}, `{}`)
	gaps := made(record.Run{Status: record.Partial, User: "runner", Doubts: []record.Doubt{split}}, `{}`)
	none, strict := options.Approval{}, options.Approval{Strict: true}
	both := ledger.Rule{FourEyes: true, Disclose: true}
	try := func(rule options.Approval, run *ledger.Run, user, reason string, want ledger.Rule, refusal ...string) {
		t.Helper()
		head := testkit.Must(l.Head())(t)
		got, _, err := l.ApproveUnder(rule, run, ledger.Signer{User: user, Login: "runner"}, reason)
		if refusal != nil {
			testkit.Refused(t, err, refusal...)
			if fault.ExitCode(err) != fault.ExitInvalid || testkit.Must(l.Head())(t) != head {
				t.Errorf("the refusal of %s exits %d, or added to the chain", user, fault.ExitCode(err))
			}
			return
		}
		check(t, err)
		all := testkit.Must(l.Approvals(day))(t)
		if last := all[len(all)-1]; last.String() != got.String() || last.Rule != want || (last.Login == "runner") == (user == "runner") {
			t.Errorf("%+v was stored as %+v, want the rule %+v", got, last, want)
		}
	}
	try(none, gaps, "runner", "fine", ledger.Rule{})
	for _, alias := range []string{"runner", " RUN NER ", `other\runner`, "run.ner@corp.example", "run\u200bner"} {
		try(strict, plain, alias, "fine", both, `CORP\Run.Ner ran it`)
	}
	try(strict, plain, "?", "fine", both, "is no name")
	try(strict, plain, "checker", "fine", both)
	try(options.Approval{Disclose: true}, plain, "runner", "fine", ledger.Rule{Disclose: true})
	try(strict, again, "runner", "fine", both, "ran "+plain.ID+", whose market data")
	try(strict, again, "checker", "fine", both)
	try(none, own, "runner", "fine", both, "runner ran it")
	try(none, own, "checker", "fine", ledger.Rule{FourEyes: true})
	try(strict, nameless, "checker", "fine", both, "recorded no user")

	try(strict, gaps, "runner", "fine", both, "ran it", `word "partial"`, `"d1"`, `--reason 'partial, with open doubts: fine'`)
	for _, reason := range []string{"impartial, undoubtedly", "not partial, and no open doubts", "non-partial beyond doubt"} {
		try(strict, gaps, "checker", reason, both, `word "partial"`, `word "doubt"`)
	}
	try(strict, gaps, "checker", "Partial", both, `word "doubt"`)
	try(strict, gaps, "checker", "partial, with open doubts: fine", both)
	try(options.Approval{FourEyes: true}, gaps, "checker", "fine", ledger.Rule{FourEyes: true})
	testkit.Must(l.Acknowledge([]record.Doubt{split}, "checker", "a true fall"))(t)
	try(strict, gaps, "checker", "partially priced", both)

	all := testkit.Must(l.Approvals(day))(t)
	text := all[len(all)-1].String()
	if !strings.Contains(text, "by checker (logged in as runner)") || !strings.Contains(text, "four_eyes") {
		t.Errorf("the last approval reads %q", text)
	}
	mustVerify(t, l)
}
