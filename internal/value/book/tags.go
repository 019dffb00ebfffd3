package book

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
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
			if err := CheckTag(tag.Key, text); err != nil {
				c.Faultf(&tag, "tags: %w", err)
			}
		}
	}
}

// policyTags checks the names of the columns that label policies.
func (c checker) policyTags() {
	const key = "policy_tags"
	tags := c.node.Get(key)
	if tags == nil {
		return
	}
	c.within(key, limit.Tags, float64(len(tags.Items)))
	seen := map[string]bool{}
	for _, tag := range tags.Items {
		heading := cmp.Or(table.Fold(tag.Text), tag.Text)
		if err := CheckTag(tag.Text, tag.Text); err != nil {
			c.Faultf(&tag, "%s: %w", key, err)
		} else if seen[heading] {
			c.Faultf(&tag, "%s: the column %.60q is listed twice: remove one", key, tag.Text)
		}
		seen[heading] = true
	}
}

// CheckTag refuses text that cannot be the name, or a value, of the tag with the given name.
func CheckTag(name, text string) error {
	switch err := limit.TagLength.Check(int64(utf8.RuneCountInString(text))); {
	case err != nil:
		return fmt.Errorf("%.60q: %w", name, err)
	case text == "" || text != strings.TrimSpace(text):
		return fmt.Errorf("the name or the value of %.60q is blank or has spaces around it: correct it, or remove the tag", name)
	case strings.ContainsFunc(text, isControl):
		return fmt.Errorf("%.60q has a line break or another control character: remove it", text)
	}
	return nil
}

func isControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}
