package report

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/base/display"
)

// Frame is what the site puts round any page, so that no page has to ask for it.
type Frame struct {
	// Address is the page's own, with its runs named by their ids.
	Address url.URL
	// Runs are those that the page is about. The menu and the search are of the last.
	Runs []Standing
	Menu []MenuItem
	// Latest is set on the pages that speak for the newest date.
	Latest *Latest
	// Work is what the page waits for. It then loads itself again, unless it is Paused.
	Work   []Progress
	Paused bool
}

// MenuItem leads to one of a run's pages.
type MenuItem struct{ Label, Path string }

// PausedKey is the key of a query that keeps a waiting page from loading itself again.
const PausedKey = "paused"

// framing is a Frame as the template reads it.
type framing struct {
	// Run is the one that the search stays in.
	Run     string
	Menu    []cell
	Notices []note
	Work    []Progress
	// Wait says whether a waiting page loads itself again, and leads to the other choice.
	Wait note
	// Reloads leaves out every field, since what was typed in one would be lost.
	Reloads bool
}

// In returns the page in its frame, with links that download each of its tables.
func (p Page) In(f Frame) Page {
	l := links{site: true}
	if f.Latest != nil {
		p.Frame.Notices = f.Latest.notices(len(f.Runs) > 0)
	}
	for _, s := range f.Runs {
		p.Frame.Run, p.Frame.Notices = s.run.ID, append(p.Frame.Notices, s.notices(l)...)
	}
	for _, item := range f.Menu {
		link := cell{Text: item.Label, Link: item.Path}
		if item.Path == f.Address.Path {
			link.Class = "here"
		}
		p.Frame.Menu = append(p.Frame.Menu, link)
	}
	p.Actions = slices.DeleteFunc(slices.Clone(p.Actions), func(action cell) bool {
		return slices.ContainsFunc(f.Menu, func(item MenuItem) bool { return item.Path == action.Link })
	})
	if len(f.Work) > 0 {
		f.wait(&p)
	}
	p.offerDownloads(f)
	return p
}

func (f Frame) wait(p *Page) {
	p.Frame.Work, p.Frame.Reloads = f.Work, !f.Paused
	if f.Paused {
		p.Frame.Wait = note{
			Text: "This page is paused, and keeps what you type. The work stops soon unless you",
			More: cell{Text: "go on waiting.", Link: f.with(PausedKey, "")},
		}
		return
	}
	p.Frame.Wait = note{
		Text: "This page loads again until the work is done, and the work stops if you leave.",
		More: cell{Text: "Pause it, to search or to choose other runs.", Link: f.with(PausedKey, "true")},
	}
	p.Sections = slices.Clone(p.Sections)
	for i, s := range p.Sections {
		p.Sections[i].Blocks = slices.DeleteFunc(slices.Clone(s.Blocks), func(b block) bool { return b.Kind() == "form" })
	}
}

// with returns the page's address with one of the frame's own keys set, unless its value is empty, and without the other.
func (f Frame) with(key, value string) string {
	query := f.Address.Query()
	maps.DeleteFunc(query, func(name string, _ []string) bool { return name == PausedKey || name == DownloadKey })
	if value != "" {
		query.Set(key, value)
	}
	return (&url.URL{Path: f.Address.Path, RawQuery: query.Encode()}).String()
}

// Progress is how far a piece of long work has come.
type Progress struct {
	Work string `json:"work"`
	// Queued is set while it waits for other work to end.
	Queued bool `json:"queued"`
	// Step counts its passes from 1, and is 0 while it prepares. Done and Total count the Things of that pass. A Total of 0 is unknown.
	Step   int    `json:"step"`
	Things string `json:"things"`
	Done   int64  `json:"done"`
	Total  int64  `json:"total"`
	// Seconds is the time since it was first asked for.
	Seconds float64 `json:"seconds"`
}

// Words says the same in a line.
func (p Progress) Words() string {
	doing := fmt.Sprintf("step %d, %s: %s", p.Step, p.Things, display.Count(p.Done))
	switch {
	case p.Queued:
		doing = "waiting for other work to end"
	case p.Step == 0:
		doing = "preparing"
	case p.Total > 0:
		doing += " of " + display.Count(p.Total)
	}
	return fmt.Sprintf("%s; %s so far", doing, time.Duration(p.Seconds)*time.Second)
}
