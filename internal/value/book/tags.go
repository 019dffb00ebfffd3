package book

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// tags checks a trade's labels, which become headings and cells of tables.
func (c checker) tags() {
	tags := c.node.Get("tags")
	if tags == nil {
		return
	}
	c.within("tags", limit.Tags, float64(len(tags.Items)))
	for _, tag := range tags.Items {
		for _, text := range []string{tag.Key, tag.Text} {
			switch err := limit.TagLength.Check(int64(utf8.RuneCountInString(text))); {
			case err != nil:
				c.Faultf(&tag, "tags: %.60q: %w", tag.Key, err)
			case text == "" || text != strings.TrimSpace(text):
				c.Faultf(&tag, "tags: the name or the value of %.60q is blank or has spaces around it: correct it, or remove the tag", tag.Key)
			case strings.ContainsFunc(text, isControl):
				c.Faultf(&tag, "tags: %.60q has a line break or another control character: remove it", text)
			}
		}
	}
}

func isControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
