package site

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// chartFault is an expression of a figure e. It says what is wrong unless one drawing is shown, whole and in letters of 9 pixels or more.
const chartFault = `(() => {
	const shown = [...e.querySelectorAll("svg")].filter(s => s.checkVisibility());
	if (shown.length != 1) return e.checkVisibility() ? shown.length + " drawings are shown" : "";
	const svg = shown[0], box = svg.getBoundingClientRect(), name = svg.getAttribute("aria-label");
	if (box.left < 0 || box.right > innerWidth || e.scrollWidth > e.clientWidth) return name + " is cut off";
	const least = Math.min(...[...svg.querySelectorAll("text")].map(t => t.getAttribute("font-size")));
	return least * box.width / svg.viewBox.baseVal.width < 9 ? name + " is illegible" : "";
})()`

// tableFault is an expression of a table's frame e. It says what is wrong unless its main figure is in view, and its first column stays.
const tableFault = `(() => {
	if (!e.checkVisibility()) return "";
	const heads = [...e.querySelectorAll("thead th")], name = e.closest("section").id + " (" + heads.map(h => h.textContent) + ")";
	const main = ["Net", "Change", "Value", "Total", "Price of one", "Vol to 1 year"]
		.map(m => heads.find(h => h.textContent == m)).find(h => h);
	const figures = heads.filter(h => h == main || h.matches(".lead"));
	const seen = h => h.getBoundingClientRect().right <= e.getBoundingClientRect().right + 1;
	if (figures.length && !figures.some(seen) || figures.some(h => h.matches(".lead.n") && !seen(h)))
		return name + " hides its main figure";
	const first = e.querySelector("tbody th"), left = first.getBoundingClientRect().left;
	e.scrollLeft = e.scrollWidth;
	const moved = Math.abs(first.getBoundingClientRect().left - left) > 1;
	e.scrollLeft = 0;
	return moved ? name + " loses its first column" : "";
})()`

// dust matches a negative zero, and a figure of 1e-12 or less.
var dust = regexp.MustCompile(`(?:^|[\s(])(?:-0(?:\.0+)?(?:$|[\s%])|[-+]?\d(?:\.\d+)?e-(?:1[2-9]|[2-9]\d|\d{3})\b)`)

// inspect checks the charts, the tables and the figures of the page in view on both screens.
func (b *tab) inspect(name string) {
	b.t.Helper()
	for _, width := range []int64{narrow, wide} {
		b.resize(width)
		for _, fault := range slices.Concat(b.each("figure", chartFault), b.each(".scroll", tableFault)) {
			if fault != "" {
				b.t.Errorf("%s at %d px: %s", b.path(), width, fault)
			}
		}
	}
	for _, text := range b.each("main :is(td, th, dd, p, li, text)", "e.textContent") {
		if dust.MatchString(text) {
			b.t.Errorf("%s has dust or a negative zero in %q", b.path(), text)
		}
	}
	b.look(name)
}

// rows returns the rows of the tables that a selector finds, each with its cells' text between bars.
func (b *tab) rows(selector string) []string {
	b.t.Helper()
	return b.each(selector+" tbody tr", `[...e.cells].map(c => c.textContent).join("|")`)
}

// row returns the first of those rows that starts with a cell.
func (b *tab) row(selector, first string) string {
	b.t.Helper()
	rows := b.rows(selector)
	i := slices.IndexFunc(rows, func(row string) bool { return strings.HasPrefix(row, first+"|") })
	if i < 0 {
		b.t.Fatalf("%s: %s has no row %q among %q", b.path(), selector, first, rows)
	}
	return rows[i]
}

// rowSays checks that such a row holds each of the wants.
func (b *tab) rowSays(selector, first string, wants ...string) {
	b.t.Helper()
	row := b.row(selector, first)
	for _, want := range wants {
		if !strings.Contains(row, want) {
			b.t.Errorf("%s: the row %q lacks %q", b.path(), row, want)
		}
	}
}

func TestDustPattern(t *testing.T) {
	for text, want := range map[string]bool{
		"3.9e-15": true, "-0.0000": true, "-0.00%": true, "a -0 b": true,
		"-0.0001": false, "2.00e-06": false, "2026-08-01": false, "0.00": false,
	} {
		if dust.MatchString(text) != want {
			t.Errorf("%q is dust: %v", text, !want)
		}
	}
}
