package plain_test

import (
	"testing"

	"github.com/pannier-go/pannier/internal/plain"
)

func TestTextStaysText(t *testing.T) {
	for _, c := range [][2]string{
		{plain.Line("a\x1b[2Jb\n\u202ec é"), `a\x1b[2Jb\n\u202ec é`},
		{plain.Lines("a\r\nb"), "a\\r\nb"},
		{plain.Cell(" =1+1"), "' =1+1"},
		{plain.Cell("BRK-B"), "BRK-B"},
		{plain.FileName("../a:b%"), "%2E.%2Fa%3Ab%25"},
		{plain.FileName("BRK.B"), "BRK.B"},
		{plain.ShellWord("my desk's"), `'my desk'\''s'`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
