package volgrid

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// texts are the titles, notes and labels of a file, as plain words and each once. Any may change what the figures mean.
type texts struct {
	all  []string
	seen map[string]bool
	// filled holds the columns that have a cell beside some vol.
	filled map[int]bool
}

var (
	wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	wordGap   = regexp.MustCompile(`[\s_"]+`)
	// notesSheet matches the name of a sheet that may explain the others.
	notesSheet = anyCase(`note|read ?me|info|about|cover|convention|legend|meta|method|hinweis`)
)

// plainWords turns "Strike_Type" and "strikeType" into "strike type".
func plainWords(text string) string {
	return strings.TrimSpace(wordGap.ReplaceAllString(strings.ToLower(wordStart.ReplaceAllString(text, "$1 $2")), " "))
}

func (t *texts) add(text string) {
	if t.seen[text] || text == "" {
		return
	}
	t.seen[text], t.all = true, append(t.all, plainWords(text))
}

// addRow adds a row that holds no vols, unless it is one of forwards or the like.
func (t *texts) addRow(cells []string) {
	cells = slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
	isFigures := len(cells) > 2 && !slices.ContainsFunc(cells[1:], func(cell string) bool { return !isNumber(cell) })
	if !isFigures || !isAside(cells[0]) || levelWord.MatchString(cells[0]) {
		t.add(strings.Join(cells, " "))
	}
}

// addBeside adds the words in the columns that are not read, each after its heading. A column of figures says nothing of the others.
func (t *texts) addBeside(in *table.Table, row *table.Row, read []int) {
	for col, heading := range in.Header {
		switch text := row.Text(col); {
		case row.Missing(col):
		case slices.Contains(read, col) || isNumber(text) || lookOf(text).tenor:
			t.filled[col] = true
		default:
			t.filled[col] = true
			t.add(heading + ": " + text)
		}
	}
}

// addBareHeadings adds those of several words that have nothing under them, which are notes in the row of headings.
func (t *texts) addBareHeadings(in *table.Table) {
	for col, heading := range in.Header {
		if strings.Contains(heading, " ") && !t.filled[col] && !lookOf(heading).isLabel() {
			t.add(heading)
		}
	}
}

// addAround adds the rows above a table, the name of its sheet, and what a sheet of notes says of moneyness.
func (t *texts) addAround(in table.Input, grid *table.Table) error {
	t.add(grid.SheetName())
	for _, row := range grid.Above {
		t.addRow(row)
	}
	sheets, err := table.SheetNames(in, "")
	if err != nil {
		return err
	}
	for _, sheet := range sheets {
		if sheet == grid.SheetName() || !notesSheet.MatchString(sheet) {
			continue
		}
		rows, err := table.SheetTop(in, sheet)
		if err != nil {
			return err
		}
		for _, row := range rows {
			if text := strings.Join(row, " "); strikeTalk.MatchString(plainWords(text)) {
				t.add(text)
			}
		}
	}
	return nil
}

// otherQuantities are what a grid may hold in place of implied vols.
var otherQuantities = []struct {
	name  string
	words *regexp.Regexp
}{
	{"variances", regexp.MustCompile(`\bvarian(ces?|z)\b|\b(total|implied) var\b|vol\w* squared|squared vol|σ ?(²|\^2)`)},
	{"local vols", regexp.MustCompile(`\b(local?|lokale)[ -]?vol|\bdupire\b|\b(type|vol\w*)[ :=(]+local\)?$|^local$`)},
	{"normal vols", regexp.MustCompile(`\bnormal (implied )?vol|\b(type|model|vol\w*)[ :=(]+normal\b|^normal$|bachelier|` +
		`\b(bps?|basis points?)[ -]vol|(^\(?|\b(vol\w*|units?|values|figures|quoted)( are)?( in)?[ :(]+|^in )(bps?|basis points)\b`)},
	{"forward vols", regexp.MustCompile(`\b(forward|fwd)[ -](start|(implied )?vol)`)},
	{"daily vols", regexp.MustCompile(`\b(not |un|non-?)annuali[sz]ed`)},
	{"past vols", regexp.MustCompile(`\b(reali[sz]ed|historical|historic) vol`)},
	{"differences", regexp.MustCompile(`\b(spreads?|skews?|diff\w*|offsets?|ratios?|vol\w*( relative)?) ` +
		`(to|over|from|vs\.?|minus|less|-) (the )?atm|` +
		`(%|percent) of (the )?atm vol|\b(vol\w*|daily|day|1d) (changes?|chg)\b|` +
		`\bchanges? (on|in|since|from) (the )?(day|week|vol|implied|prev|yesterday)`)},
	{"prices", regexp.MustCompile(`\b(option|call|put|straddle)s? (prices|premi)|(^|\bare )(premi(a|ums?)|prices)($| in | \(| as )|` +
		`^\S+ premi(a|ums?)$|\b(price|premium) (grid|matrix|surface)`)},
}

// notTheGrid matches the phrases in which those words say where vols come from, or what they are not.
var notTheGrid = regexp.MustCompile(`\b(from|using|based on|implied by|(calibrated|fitted|input) to|not|no)( [\w-]+){0,3}? ` +
	`(prices|premi\w+|variances?|(local|normal) vol\w*)|\bvariance swap|\blog[ -]normal|` +
	`(\batm|money|\bof|\bto|\bthe|%)[ -](forward|fwd)\b|\bvol\w* [\d.]+`)

// checkQuantity refuses a grid that says that it holds something else than implied vols.
func (g *Grid) checkQuantity() error {
	for _, text := range g.texts.all {
		rest := notTheGrid.ReplaceAllString(text, "~")
		for _, q := range otherQuantities {
			if q.words.MatchString(rest) {
				return fmt.Errorf("%.80q says that it holds %s, which are not read: give Black-Scholes implied vols, "+
					"or remove those words if that is what they are", text, q.name)
			}
		}
	}
	return nil
}

const ticker = `[.^]?[A-Z][A-Z0-9&.]{1,7}`

var (
	// namesUnderlying matches a title that names one, which is its only group that is not empty.
	namesUnderlying = regexp.MustCompile(`(?i:\b(?:underlying|underlier|ticker|symbol|basiswert|ric)\b[ :=]+([.^]?\pL\S*))|` +
		`(?i:^(?:index|asset|name|stock|security)[ :=]+(\pL\S*)$)|(` + ticker + `)(?: [A-Z]{2})? (?i:index|equity)\b|` +
		`(?:^| )(` + ticker + `)(?: \d+)?[ :,-]+(?i:implied|vol|surface|skew|smile|option)|` +
		`(?i:\b(?:vol\w*|surface)(?: for| of| on|:| -)? )(` + ticker + `)\b|^(` + ticker + `)$|` +
		`(?i:\b(s&p|stoxx|eurostoxx|nasdaq|nikkei|ftse|russell|dax|hang seng)\b)`)
	// noUnderlying matches the words that may stand in such a place and name none.
	noUnderlying = anyCase(`^(atm[fs]?|iv|bs|eod|otc|mid|bid|ask|fwd|forward|spot|price|level|ref\w*|close|vols?|implied|equity|index|` +
		`surface|grid|matrix|data|date|mny|dte|ttm|bd|mths|weeks|market|option|the|is|as|by|in)$`)
)

// checkUnderlying warns of a grid whose titles name some underlying, and never its own.
func (g *Grid) checkUnderlying(above [][]string, sheet string) {
	isGap := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	own := table.Fold(g.symbol)
	for _, text := range g.texts.all {
		words := append(strings.Fields(text), strings.FieldsFunc(text, isGap)...)
		if table.Fold(text) == own || slices.ContainsFunc(words, func(word string) bool { return table.Fold(word) == own }) {
			return
		}
	}
	titles := []string{g.strikeLabel, sheet}
	for _, row := range above {
		titles = append(titles, strings.TrimSpace(strings.Join(row, " ")))
	}
	for _, title := range titles {
		for _, m := range namesUnderlying.FindAllStringSubmatch(title, -1) {
			name := strings.Join(m[1:], "")
			if noUnderlying.MatchString(name) || tenorWord.MatchString(name) || levelWord.MatchString(name) || table.CurrencyIn("("+name+")") != "" {
				continue
			}
			g.find(market.Warning, "surface-symbol", "it is headed %.60q, and is read as the grid of %s: "+
				"check the path, or put %[2]s in a title if that is meant", title, g.symbol)
			return
		}
	}
}
