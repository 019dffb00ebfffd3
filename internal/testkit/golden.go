package testkit

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

// Generating reports whether "make generate" is at work, so that tests rewrite the files that they would check.
func Generating() bool { return os.Getenv("PANNIER_GENERATE") != "" }

// Generated checks that a committed file holds what the code now makes of it.
func Generated(t testing.TB, name string, want []byte) {
	t.Helper()
	if Generating() {
		if err := os.WriteFile(Root(name), want, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(Root(name)); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s is out of date: run \"make generate\" (%v)", name, err)
	}
}

// GeneratedSection is Generated for the part of a page between <!-- NAME --> and <!-- /NAME -->.
func GeneratedSection(t testing.TB, page, name, want string) {
	t.Helper()
	text, err := os.ReadFile(Root(page))
	open, end := "<!-- "+name+" -->\n", "<!-- /"+name+" -->"
	before, rest, opened := strings.Cut(string(text), open)
	_, after, ended := strings.Cut(rest, end)
	if err != nil || !opened || !ended {
		t.Fatalf("%s has no section %q (%v)", page, name, err)
	}
	Generated(t, page, []byte(before+open+"\n"+want+"\n"+end+after))
}
