package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// Doubts lays out one page of the doubts of a run or, if that is nil, of those that are open today.
func Doubts(run *ledger.Run, r doubts.Review, at Paging) Page {
	l, decided := links{site: true}, "Acknowledged and corrected"
	p := Page{Title: "Open doubts", Subtitle: "No run has ended yet", Site: true}
	if run != nil {
		l.run, decided = run.ID, decided+" since the run"
		p = subjectPage(run, "Doubts", "Those open on "+longDate(run.Date), l.to("Open today", "/doubts"), l.toJSON("doubts"))
	} else {
		for _, id := range r.Runs {
			p.Subtitle = "Those of run " + strings.Join(r.Runs, ", which failed, and of run ")
			p.Actions = append(p.Actions, labelled("Run "+id, l.toRun(id)))
		}
		p.Actions = append(p.Actions, l.to("JSON", "/api/doubts"))
	}
	shown := first(r.Doubts[min(at.Offset, len(r.Doubts)):], PageRows)
	t := newTable("", "Doubt", ">Days open", "Since", "About", "Check", "Standing")
	var each []section
	oldestFirst := slices.Clone(r.Decisions)
	slices.Reverse(oldestFirst)
	corrections := ledger.InForce(oldestFirst, ledger.Corrected)
	for i, d := range shown {
		id := "doubt-" + strconv.Itoa(at.Offset+i+1)
		corrected := slices.DeleteFunc(slices.Clone(corrections), func(c ledger.Decision) bool {
			return c.Close.Symbol != d.Symbol || !strings.Contains(d.Message, c.Close.Date.String())
		})
		t.row(cell{Text: d.ID, Link: "#" + id, Class: "hash"}, count(d.Days), day(d.Since), about(d), text(d.Code),
			standingOf(d, corrected))
		each = append(each, doubtSection(id, d, corrected))
	}
	list := newSection("doubts", "Doubts", t.compact().lead("Days open", "Standing"), at.pager(len(r.Doubts), "doubts", "doubts"))
	if len(r.Doubts) == 0 {
		list.add(note{Text: "No doubt is open."})
	} else {
		list.add(note{Class: muted, Text: "A doubt is a suspicion about the data. Every run raises it again, and withholds " +
			"the suspect figure, until the data is mended or someone acknowledges that it is right. " +
			"In a command, fill in WHY, and any PRICE or DATE. Give it in the folder of the settings, " +
			"and add any flags that the run had, such as --ledger or --book."})
	}
	p.Sections = slices.Concat([]section{list}, each, []section{newSection("decisions", decided, decisionTable(r.Decisions),
		cutShort(mostRows, len(r.Decisions), "decisions", "The JSON has all."))})
	return p
}

func about(d doubts.Open) cell { return text(cmp.Or(d.Contract, d.Symbol)) }

func standingOf(d doubts.Open, corrected []ledger.Decision) cell {
	switch {
	case d.Acknowledged != nil:
		return cell{Text: "acknowledged", Class: good}
	case len(corrected) > 0:
		return cell{Text: "open; a close is corrected", Class: warn}
	}
	return cell{Text: "open", Class: bad}
}

// doubtSection gives a doubt's evidence and commands, and the corrections in force of the closes that it names.
func doubtSection(id string, d doubts.Open, corrected []ledger.Decision) section {
	s := section{ID: id, Title: strings.TrimSuffix(d.ID+": "+about(d).Text, ": ")}
	var f facts
	f.add("Evidence", text(d.Message))
	f.add("Age", text(show.Age(d)))
	f.add("In run", links{site: true}.toRun(d.Run))
	for _, c := range corrected {
		f.add("Corrected", text(describeClose(*c.Close)+", "+show.Signed(c.Signature)+". Every run since uses it."))
	}
	if d.Acknowledged != nil {
		f.add("Acknowledged", text(show.Signed(*d.Acknowledged)+". The next run closes it."))
	} else {
		s.Class = bad
	}
	for _, c := range show.Commands(d) {
		f.add(c.When, cell{Text: c.Do, Class: "command"})
	}
	return s.with(f)
}

func describeClose(c ledger.Close) string {
	return fmt.Sprintf("the close of %s on %s is %s", c.Symbol, c.Date, quantity(c.Price).Text)
}

func decisionTable(decisions []ledger.Decision) *table {
	words := map[ledger.DecisionKind]string{
		ledger.Corrected: "corrected", ledger.Withdrawn: "correction withdrawn",
		ledger.Acknowledged: "acknowledged", ledger.Reopened: "reopened",
	}
	t := newTable("", "Decision", "Of", "When", "By", "Reason")
	for _, d := range first(decisions, mostRows) {
		var what string
		if d.Close != nil {
			what = describeClose(*d.Close)
		} else {
			what = "doubt " + d.Doubt.ID + ": " + d.Doubt.String()
		}
		t.row(text(words[d.Kind]), prose(what), text(moment(d.Time)), text(d.User), prose(d.Reason))
	}
	return t
}
