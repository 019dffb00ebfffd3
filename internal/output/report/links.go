package report

import (
	"fmt"
	"maps"
	"net/url"
	"strconv"

	"github.com/pannier-go/pannier/internal/base/display"
)

// links makes the links of the site's pages. In a report, which stands alone, they are plain text.
// Ids and symbols go in the query, where no character of theirs can change the path.
type links struct {
	site bool
	run  string
}

func (l links) to(label, path string, pairs ...string) cell {
	if !l.site {
		return text(label)
	}
	query := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		query.Add(pairs[i], pairs[i+1])
	}
	return cell{Text: label, Link: (&url.URL{Path: path, RawQuery: query.Encode()}).String()}
}

func (l links) toRun(id string) cell { return l.to(id, "/runs/"+id) }

func (l links) toContract(id string) cell { return l.to(id, "/runs/"+l.run+"/contract", "id", id) }

func (l links) toSymbol(symbol string) cell {
	return l.to(symbol, "/runs/"+l.run+"/symbol", "symbol", symbol)
}

// toResults leads to a file of all the run's contracts.
func (l links) toResults() cell {
	return l.toPage("Every contract of the run, as CSV", "export", "table", "results", "format", "csv")
}

func labelled(label string, c cell) cell {
	c.Text = label
	return c
}

// PageRows is the number of runs, results or points on one page of the site.
const PageRows = 100

// Paging is the place of a page in a long list.
type Paging struct {
	// Query is that of the page. Its "offset" is Offset.
	Query  url.Values
	Offset int
}

// pager leads to the neighbouring pages of a list, at the given anchor.
func (p Paging) pager(total int, things, anchor string) pager {
	return p.pagerOf(PageRows, total, things, anchor)
}

// pagerOf is pager for pages of any size.
func (p Paging) pagerOf(size, total int, things, anchor string) pager {
	if total <= size && p.Offset == 0 {
		return pager{}
	}
	at := func(offset int) string {
		query := url.Values{}
		maps.Copy(query, p.Query)
		query.Set("offset", strconv.Itoa(offset))
		return "?" + query.Encode() + "#" + anchor
	}
	if p.Offset >= total {
		return pager{Text: fmt.Sprintf("There are only %s %s.", display.Count(total), things), Previous: at(max(0, total-size))}
	}
	end := min(total, p.Offset+size)
	out := pager{Text: fmt.Sprintf("%s to %s of %s %s", display.Count(p.Offset+1), display.Count(end), display.Count(total), things)}
	if p.Offset > 0 {
		out.Previous = at(max(0, p.Offset-size))
	}
	if end < total {
		out.Next = at(end)
	}
	return out
}
