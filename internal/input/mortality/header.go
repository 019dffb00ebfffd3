package mortality

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
)

// soaCorner heads the ages in the Society of Actuaries' CSV, as Row\Column.
const soaCorner = "rowcolumn"

// Headings, folded and without what they have in brackets.
var (
	ageHeading = regexp.MustCompile(`^(x|(age|alter|âge|edad|età|leeftijd|issueage|issage|ageatissue|entryage)(x|years)?|` +
		soaCorner + `)$`)
	attainedHeading = regexp.MustCompile(`^(attainedage|attage|ultimateage|ultage)$`)
	sexHeading      = regexp.MustCompile(`^(sex|gender|geschlecht)$`)
	rateHeading     = regexp.MustCompile(`^(1?q[xy]?|rates?|(mortality|death)(rates?|probability)?(qx?)?|probabilityofdeath|` +
		`sterbewahrscheinlichkeit(qx?)?|sterblichkeit|ult|ultimate(qx?|rates?)?)$`)
	durationHeading = regexp.MustCompile(`^(?:duration|dur|year|policyyear|select)?(\d{1,3})$`)
	// unitHeading is matched against the whole heading, in lower case.
	unitHeading = regexp.MustCompile(`%|‰|per ?cent|prozent|mille|thousand|tausend|10{0,2}[ ,.']?000`)
	// termHeading is that of a column that would change the rates.
	termHeading = regexp.MustCompile(`improve|trend|select|duration|smoker|loading|factor|scale`)
)

var sexWords = map[string]life.Sex{
	"m": life.Male, "male": life.Male, "males": life.Male, "men": life.Male,
	"mann": life.Male, "maenner": life.Male, "maennlich": life.Male, "hommes": life.Male,
	"f": life.Female, "female": life.Female, "females": life.Female, "women": life.Female,
	"w": life.Female, "frau": life.Female, "frauen": life.Female, "weiblich": life.Female, "femmes": life.Female,
}

// withoutSex takes the word for a sex out of a heading or a sheet's name. One that names both is of neither.
func withoutSex(heading string) (rest string, sex life.Sex) {
	var kept []string
	for _, word := range strings.Fields(table.HeadingWords(heading)) {
		switch named := sexWords[table.Fold(word)]; {
		case named == "":
			kept = append(kept, word)
		case sex != "" && named != sex:
			return table.Fold(heading), ""
		default:
			sex = named
		}
	}
	return table.Fold(strings.Join(kept, "")), sex
}

func beforeBrackets(heading string) string {
	if i := strings.IndexAny(heading, "(["); i > 0 {
		return heading[:i]
	}
	return heading
}

func isAge(heading string) bool {
	name := table.Fold(beforeBrackets(heading))
	return ageHeading.MatchString(name) || attainedHeading.MatchString(name)
}

// headerWidth counts the cells of a row that heads a table, and is 0 for any other.
func headerWidth(row, _ []string) int {
	if len(row) < 2 || !slices.ContainsFunc(row, isAge) || strings.HasSuffix(row[0], ":") {
		return 0
	}
	return len(row)
}

// A header says what a table's columns hold. One that it lacks is -1.
type header struct {
	age, attained, sex int
	rates              []column
	selectYears        int
}

type column struct {
	index int
	sex   life.Sex
	year  int
}

func readHeader(headings []string) (header, error) {
	h := header{age: -1, attained: -1, sex: -1}
	for i, heading := range headings {
		if err := h.take(i, heading); err != nil {
			return h, err
		}
	}
	if h.age < 0 {
		h.age, h.attained = h.attained, -1
	}
	if table.Fold(headings[h.age]) == soaCorner && len(h.rates) == 1 {
		h.rates[0].year = ultimate
	}
	for i, heading := range headings {
		if namesUnit(heading) && (h.isRate(i) || h.rates == nil && !isSurvivors(heading)) {
			return h, fmt.Errorf("the heading %.60q says that the rates are not fractions: %s", heading, asFractions)
		}
	}
	if h.rates != nil {
		return h, cmp.Or(h.checkUnread(headings), h.countDurations(headings))
	}
	if slices.ContainsFunc(headings, isSurvivors) {
		return h, errors.New("the table has survivors (lx), and no rates: add a column q that holds 1 - l(x+1)/l(x)")
	}
	return h, fmt.Errorf("there is no column of rates among %s: head it q", table.List(headings))
}

func (h *header) isRate(i int) bool {
	return slices.ContainsFunc(h.rates, func(c column) bool { return c.index == i })
}

// checkUnread refuses a numbered column that stands where select rates would.
func (h *header) checkUnread(headings []string) error {
	for i := h.age + 1; i < h.rates[len(h.rates)-1].index; i++ {
		if !h.isRate(i) && strings.ContainsFunc(beforeBrackets(headings[i]), unicode.IsDigit) {
			return fmt.Errorf("the column %.60q is not known: head the select rates 1, 2, 3 and so on, or remove it", headings[i])
		}
	}
	return nil
}

func namesUnit(heading string) bool { return unitHeading.MatchString(strings.ToLower(heading)) }

func isSurvivors(heading string) bool {
	name, _ := withoutSex(beforeBrackets(heading))
	return slices.Contains([]string{"l", "lx", "ly", "survivors", "ueberlebende"}, name)
}

func (h *header) take(i int, heading string) error {
	once := func(col *int) error {
		if *col >= 0 {
			return fmt.Errorf("columns %d and %d both hold %.60q: remove one, or put each table in a file of its own", *col+1, i+1, heading)
		}
		*col = i
		return nil
	}
	whole, sex := withoutSex(heading)
	name, _ := withoutSex(beforeBrackets(heading))
	if x, ok := table.ParseNumber(heading); ok { // as in 1.0
		name = fmt.Sprint(x)
	}
	switch duration := durationHeading.FindStringSubmatch(name); {
	case ageHeading.MatchString(name):
		return once(&h.age)
	case attainedHeading.MatchString(name):
		return once(&h.attained)
	case sexHeading.MatchString(name):
		return once(&h.sex)
	case duration != nil:
		year, _ := strconv.Atoi(duration[1])
		h.rates = append(h.rates, column{i, sex, year})
	case rateHeading.MatchString(name), whole == "" && sex != "", whole == "unisex":
		h.rates = append(h.rates, column{i, sex, ultimate})
	case termHeading.MatchString(name):
		return fmt.Errorf("the column %.60q would change the rates, and is not read: apply it to them, and remove it", heading)
	}
	return nil
}

// countDurations turns the select columns' numbers, which may start at 0 or 1, into completed years.
func (h *header) countDurations(headings []string) error {
	first, years := -1, map[life.Sex]int{}
	for i, c := range h.rates {
		if j := slices.IndexFunc(h.rates[:i], func(o column) bool { return o.sex == c.sex && o.year == ultimate }); j >= 0 && c.year == ultimate {
			return fmt.Errorf("the columns %.60q and %.60q both hold rates: keep one, or head them male and female",
				headings[h.rates[j].index], headings[c.index])
		}
		if c.year == ultimate {
			continue
		}
		if first < 0 {
			first = min(c.year, 1)
		}
		if c.year != first+years[c.sex] {
			return fmt.Errorf("the column %.60q is out of turn: head the select rates 1, 2, 3 and so on", headings[c.index])
		}
		h.rates[i].year = years[c.sex]
		years[c.sex]++
	}
	h.selectYears = cmp.Or(years[""], years[life.Male], years[life.Female])
	for _, n := range years {
		if n != h.selectYears {
			return errors.New("the sexes have select periods of different lengths: put each table in a file of its own")
		}
	}
	return nil
}
