package policy

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
)

// A tagColumn is one of the book's policy_tags, as the book spells it.
type tagColumn struct {
	name string
	col  int
}

// findTags finds the columns that names stand for. One that is also read or checked stays so.
func findTags(s *table.Sheet, names []string) ([]tagColumn, error) {
	var tags []tagColumn
	for _, name := range names {
		columns := s.Find(name)
		switch {
		case len(columns) == 0:
			return nil, fmt.Errorf("%s: the book's policy_tags name %.60q, but no column is so headed: %s",
				s.Name, name, suggest(name, s.Header))
		case len(columns) > 1:
			return nil, fmt.Errorf("%s: the book's policy_tags name %.60q, and columns %d and %d are both so headed: rename or remove one",
				s.Name, name, columns[0]+1, columns[1]+1)
		case s.IsUnread(columns[0]):
			s.Label(columns[0])
		}
		tags = append(tags, tagColumn{name, columns[0]})
	}
	return tags, nil
}

// suggest is [document.Suggest] among the user's own words, which it quotes.
func suggest(word string, known []string) string {
	if document.Nearest(word, known) == "" {
		return "use one of " + table.List(known)
	}
	return document.Suggest(word, known)
}

// tagGroups holds one map for each combination of tags, which all its rows share.
type tagGroups struct {
	known map[string]record.Tags
	key   []byte
}

var errTooManyGroups = errors.New("policy_tags should name columns with few values, such as a region, and not an id or an amount")

// of returns a row's tags, or nil if its cells are all empty. After an errTooManyGroups no later row can be trusted to have any.
func (g *tagGroups) of(cells *table.Row, columns []tagColumn) (record.Tags, error) {
	g.key = g.key[:0]
	for _, c := range columns {
		g.key = append(append(g.key, cells.Text(c.col)...), 0) // no tag holds a control character
	}
	if tags, ok := g.known[string(g.key)]; ok || len(g.key) == len(columns) {
		return tags, nil
	}
	tags := record.Tags{}
	for _, c := range columns {
		text := cells.Text(c.col)
		if text == "" {
			continue
		}
		if err := book.CheckTag(c.name, text); err != nil {
			return nil, cells.Errorf(c.col, "%w", err)
		}
		tags[c.name] = strings.Clone(text) // so as not to keep the whole line
	}
	if err := limit.PolicyGroups.Check(int64(len(g.known) + 1)); err != nil {
		return nil, cells.Errorf(-1, "%w; %w", err, errTooManyGroups)
	}
	if g.known == nil {
		g.known = map[string]record.Tags{}
	}
	g.known[string(g.key)] = tags
	return tags, nil
}
