package book

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestTheManualsExamplesAreValid(t *testing.T) {
	var page []byte
	for _, name := range []string{"books.md", "notes.md", "hedges.md", "currencies.md"} {
		page = append(page, must(os.ReadFile(testkit.Root("docs", name)))...)
	}
	blocks := regexp.MustCompile("(?s)```(?:yaml|csv)\n(.*?)```").FindAllSubmatch(page, -1)
	if len(blocks) == 0 {
		t.Fatal("the page has no examples")
	}
	for _, block := range blocks {
		var err error
		text := regexp.MustCompile(`^#.*\n`).ReplaceAllString(string(block[1]), "") // the file's name
		switch first, _, _ := strings.Cut(text, ":"); first {
		case "ledger": // settings, which the package config reads
		case "market":
			_, err = ParseRequest("request", block[1])
		case "calendar":
			var sections map[string]calendar.Settings
			if err = document.Unmarshal("settings", block[1], &sections); err == nil {
				err = sections["calendar"].Validate()
			}
		default:
			_, err = Parse("book", block[1], table.Options{})
		}
		if err != nil {
			t.Error(err)
		}
	}
}
