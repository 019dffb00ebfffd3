package display_test

import (
	"testing"

	"github.com/pannier-go/pannier/internal/base/display"
)

func TestTextStaysText(t *testing.T) {
	for _, c := range [][2]string{
		{display.Line("a\x1b[2Jb\n\u202ec é"), `a\x1b[2Jb\n\u202ec é`},
		{display.Lines("a\r\nb"), "a\\r\nb"},
		{display.Cell(" =1+1"), "' =1+1"},
		{display.Cell("BRK-B"), "BRK-B"},
		{display.FileName("../a:b%"), "%2E.%2Fa%3Ab%25"},
		{display.FileName("BRK.B"), "BRK.B"},
		{display.ShellWord("my desk's"), `'my desk'\''s'`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
