package volgrid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

const (
	forwardWords = `(forwards?|fwds?|futures?|terminkurs\w*)`
	// asBase is what may stand before a price and make it the base of moneyness.
	asBase      = `(%|= |\b(?:of|to|the|moneyness:|(?:type|basis|(?:strike|moneyness) ref\w*):?) )?`
	strikeWords = `(moneyness|mny|strikes?|atm|at[ -]the[ -]money|100 ?%)`
)

// relativeTo matches the ways of saying that moneyness is of a price, which has the given names and letter.
func relativeTo(price, letter string) *regexp.Regexp {
	price = `(the )?(atm |implied |current )?` + price + `\b`
	return regexp.MustCompile(`((^|\D)%|% of|\bpct|\bpercent\w*|\bfraction)\)? ?(of |des |vom )?` + price +
		`|\brelative to ` + price +
		`|\b` + strikeWords + `( (type|ref\w*|basis|base|convention|mode|is|are|in|as|quoted|expressed|based|struck|on|of|to|vs\.?|versus|over|against))*` +
		`([ :=(\[/]+|-)` + price +
		`|\b` + price + `[ -]?(moneyness|mny|strikes?|relative|based|atm|%)` +
		`|(\b(k|x|strikes?) ?/ ?|\batm[ -]?|% ?of |` +
		`\b(strike|moneyness|type|ref|reference|basis) ?[:=(] ?)` + letter + `[0t]?\b`)
}

var (
	ofForward = relativeTo(`(forward|fwd|futures?|terminkurs\w*)`, "f")
	ofSpot    = relativeTo(`(spot|kassa\w*)`, "s")
	// quotedPrice matches a spot or forward with its figure, such as "forward: 260.2".
	quotedPrice = regexp.MustCompile(asBase + `\b(spot|` + forwardWords + `)` +
		`( (price|level|ref\w*|px))*[ :=@(]+(\d[\d,.]*\d)($|[ ,;)]|\. )`)
	// sourceOfForwards matches a phrase such as "forwards from parity".
	sourceOfForwards = regexp.MustCompile(asBase + `\b` + forwardWords + `( prices?| curve)? (from|implied|supplied|shown|given|in|below|above)\b`)
	anyForward       = regexp.MustCompile(`\b` + forwardWords + `\b`)
	// aboutForwards matches talk of the forwards themselves, or the word in another sense.
	aboutForwards = regexp.MustCompile(`\b(forwards|fwds|futures?|(forward|fwd)[ -](prices?|curve|levels?|points|rates?|looking|this|to)|` +
		`(not|implied|imp|spot) (forward|fwd))\b`)
	strikeTalk = regexp.MustCompile(`\b` + strikeWords + `|%|\b(percent|relative|columns|rows)|\bk ?/ ?[fs]`)
	negated    = regexp.MustCompile(`\b(not|non|never|rather than|instead of)[ -]([\w%]+ ){0,4}(spot|k ?/|` + forwardWords + `)`)
	clauseEnd  = regexp.MustCompile(`;|\. | [-–|] `)
)

// moneyWords holds a text that makes moneyness that of the forward, one that makes it that of the spot, and one that may do either.
type moneyWords struct{ forward, spot, unclear string }

func (t *texts) moneyWords() (w moneyWords) {
	var stray string
	for _, text := range t.all {
		rest := without(sourceOfForwards, without(quotedPrice, text))
		if ofSpot.MatchString(rest) {
			w.spot = text
		}
		if negated.MatchString(rest) && strikeTalk.MatchString(rest) {
			w.unclear = text
		}
		if ofForward.MatchString(rest) {
			w.forward = text
			continue
		}
		for _, clause := range clauseEnd.Split(rest, -1) {
			switch {
			case !anyForward.MatchString(clause):
			case strikeTalk.MatchString(clause):
				w.unclear = text
			case !aboutForwards.MatchString(clause):
				stray = text
			}
		}
	}
	if w.forward == "" && w.spot == "" {
		w.unclear = cmp.Or(w.unclear, stray)
	}
	return w
}

// without ends a clause in place of each match whose first group is empty.
func without(phrase *regexp.Regexp, text string) string {
	return phrase.ReplaceAllStringFunc(text, func(match string) string {
		if phrase.FindStringSubmatch(match)[1] != "" {
			return match
		}
		return "; "
	})
}

// moneyOf says what the grid's moneyness is a share of.
func (g *Grid) moneyOf(by calibrate.GridBasis, hasPrices bool) (calibrate.GridBasis, error) {
	remedy := "set surface_by to spot or forward"
	if hasPrices { // which surface_by would turn into moneyness
		remedy = "remove those words, and write ATM as ATMS for the spot or ATMF for the forward"
	}
	w := g.texts.moneyWords()
	switch {
	case by == calibrate.BySpot || by == calibrate.ByForward:
		against, with := w.forward, w.spot
		if by == calibrate.ByForward {
			against, with = with, against
		}
		if against != "" && with == "" && w.unclear == "" {
			g.find(market.Warning, "surface-basis", "it says %.80q, but surface_by is %s and is followed: check which is right", against, by)
		}
		return by, nil
	case w.unclear != "":
		return "", fmt.Errorf("%.80q leaves in doubt whether its moneyness is of the spot or of the forward: %s", w.unclear, remedy)
	case w.forward != "" && w.spot != "":
		return "", fmt.Errorf("its moneyness is of the forward by %.80q, and of the spot by %.80q: %s", w.forward, w.spot, remedy)
	case w.forward != "":
		return calibrate.ByForward, nil
	}
	return calibrate.BySpot, nil
}

// mostSpotGap is how far the spot that a grid quotes may be from the real one, as a ratio's log. A usual skew makes it about a vol point.
const mostSpotGap = 0.02

// checkSpot warns of a grid whose moneyness was struck on another spot.
func (g *Grid) checkSpot(spot float64) {
	for _, text := range g.texts.all {
		for _, m := range quotedPrice.FindAllStringSubmatch(text, -1) {
			quoted, ok := table.ParseNumber(m[6])
			isOff := func(scale float64) bool { return math.Abs(math.Log(scale*quoted/spot)) > mostSpotGap }
			if ok && m[2] == "spot" && isOff(1) && isOff(1000) { // 5.432 may have a mark for thousands
				g.find(market.Warning, "old-surface",
					"it quotes a spot of %s, and its moneyness is applied to %g: check its day and symbol", m[6], spot)
				return
			}
		}
	}
}

var (
	anyDelta = regexp.MustCompile(`\bdeltas?\b|δ|∆`)
	// otherDelta matches the word where it says nothing of the strikes.
	otherDelta = regexp.MustCompile(`sticky[ -]delta|delta[ -](one|1|air|neutral|hedg|exchange)`)
	byDelta    = regexp.MustCompile(`(^|\b(by|are|in|call|put) |[/\\:] *)(deltas?|δ|∆)($| *[/\\(.])`)
)

// checkDeltas refuses a grid whose strikes are deltas, or may be.
func (g *Grid) checkDeltas(by calibrate.GridBasis) error {
	var levels []float64 // in percent
	for _, c := range g.cells {
		switch c.level.kind {
		case percent:
			levels = append(levels, 100*c.level.value)
		case plain:
			levels = append(levels, c.level.value)
		}
	}
	if len(levels) == 0 {
		return nil
	}
	low, high := slices.Min(levels), slices.Max(levels)
	if high <= 2 && !g.has(percent) { // fractions
		low, high = 100*low, 100*high
	}
	if high > 100 {
		return nil
	}
	for _, text := range g.texts.all {
		switch rest := otherDelta.ReplaceAllString(text, ""); {
		case byDelta.MatchString(rest):
			return fmt.Errorf("it says %.80q, and %s", text, noDeltas)
		case anyDelta.MatchString(rest) && by == "":
			return fmt.Errorf("it says %.80q, and %s, and set surface_by if it is so already", text, noDeltas)
		}
	}
	if by == "" && g.has(percent) && low < high && math.Abs(low+high-100) < 1e-9 {
		return errors.New("its strikes lie evenly around 50%, as deltas do, and " + noDeltas + ", and set surface_by if it is so already")
	}
	return nil
}
