package swaptions

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

var (
	// otherKinds are what a matrix may hold in place of yearly normal vols.
	otherKinds = []struct {
		name  string
		words *regexp.Regexp
	}{
		{"lognormal vols", regexp.MustCompile(`\b(black(76)?|log ?normal|shifted|sln|ln vols?)\b`)},
		{"daily vols", regexp.MustCompile(`\b(bps?|basis points?) (per |a )?day\b|\bdaily (bps?|normal|vols?)\b`)},
		{"prices", regexp.MustCompile(`\b(premiums?|premia|prices)\b`)},
	}
	// denial matches the phrases in which those words say what the vols are not, or where they come from.
	denial      = regexp.MustCompile(`\b(not|no|from|implied by)( \w+){1,3}`)
	normalWords = regexp.MustCompile(`\b(normal|normali[sz]ed|nvols?|bachelier|absolute)\b`)
	bpWords     = regexp.MustCompile(`\b(bps?|bpvols?|basis points?)\b`)
	// percentSign matches one that is no figure's own.
	percentSign = regexp.MustCompile(`(?i)(^|[^\d\s])\s*%|\b(percent|pct)\b`)
)

// plain returns a text's words in lower case, with one space between them.
func plain(text string) string { return table.HeadingWords(text) }

func (f *file) says(words *regexp.Regexp) bool {
	return slices.ContainsFunc(f.texts, func(text string) bool { return words.MatchString(plain(text)) })
}

// checkKind refuses a file that says that it holds something else than normal vols.
func (f *file) checkKind() error {
	for _, text := range append(f.texts, filepath.Base(f.name)) {
		for _, kind := range otherKinds {
			if kind.words.MatchString(denial.ReplaceAllString(plain(text), "")) {
				return fmt.Errorf("%.80q says that it holds %s, which are not read: give yearly normal (Bachelier) vols, "+
					"or remove those words if that is what they are", text, kind.name)
			}
		}
	}
	return nil
}

const basisPoint = 1e-4

var unitSizes = map[calibrate.VolUnit]float64{calibrate.BasisPoints: basisPoint, calibrate.Percent: 0.01, calibrate.Fraction: 1}

// Normal vols have lain between leastVol, for the yen, and some 200 basis points. A matrix whose middle
// vol is outside leastVol and mostVol is in another unit, or is lognormal.
const leastVol, mostVol = 0.0005, 0.04

// Bare figures are taken for basis points from plainlyBasisPoints up. Under it they are as likely to be lognormal vols in percent.
const plainlyBasisPoints = 50

// scale turns each vol into a fraction.
func (f *file) scale(stated calibrate.VolUnit) error {
	var bare []float64
	for _, c := range f.cells {
		if !c.isScaled {
			bare = append(bare, c.Vol)
		}
	}
	if len(bare) > 0 {
		unit, err := f.unit(stated, median(bare))
		if err != nil {
			return err
		}
		for i, c := range f.cells {
			if !c.isScaled {
				f.cells[i].Vol *= unitSizes[unit]
			}
		}
	}
	return f.checkSizes()
}

// unit returns that of the figures that have none of their own, of which middle is the median.
func (f *file) unit(stated calibrate.VolUnit, middle float64) (calibrate.VolUnit, error) {
	var said calibrate.VolUnit
	switch {
	case f.says(bpWords) && middle > mostVol: // a smaller figure is a fraction, and the words are of strikes
		said = calibrate.BasisPoints
	case slices.ContainsFunc(f.texts, percentSign.MatchString) && middle > mostVol:
		said = calibrate.Percent
	}
	if unit := cmp.Or(stated, said); unit != "" {
		return unit, nil
	}
	isNormal := f.says(normalWords) || normalWords.MatchString(plain(filepath.Base(f.name)))
	switch {
	case middle <= mostVol:
		return calibrate.Fraction, nil
	case isNormal && middle >= leastVol/basisPoint:
		return calibrate.BasisPoints, nil
	case middle >= plainlyBasisPoints:
		f.find(market.Warning, "swaption-unit", "it does not say what its figures are, so %.4g is taken for a normal vol in basis points, "+
			"and not for a lognormal one in percent: set calibrate.rate_model.unit to bp if that is right", middle)
		return calibrate.BasisPoints, nil
	}
	return "", fmt.Errorf("figures such as %.4g may be lognormal (Black) vols, which are not read: "+
		"if they are normal vols, set calibrate.rate_model.unit to bp or percent", middle)
}

// strayFactor is how far from the middle vol one must be to be a slip. A month's option on a rate that is held at 0 comes near it.
const strayFactor = 20

func (f *file) checkSizes() error {
	vols := make([]float64, len(f.cells))
	for i, c := range f.cells {
		vols[i] = c.Vol
	}
	middle := median(vols)
	if middle < leastVol || middle > mostVol {
		return fmt.Errorf("its middle vol reads as %.4g basis points, where normal vols lie from %g to %g: "+
			"give normal vols and not lognormal (Black) ones, and check calibrate.rate_model.unit", 1e4*middle, 1e4*leastVol, 1e4*mostVol)
	}
	for _, c := range f.cells {
		if c.Vol < middle/strayFactor || c.Vol > max(mostVol, 2*middle) {
			return fmt.Errorf("line %d: the vol of %s reads as %.4g basis points, among others of about %.4g: correct it, or leave it out",
				c.line, c.Swaption, 1e4*c.Vol, 1e4*middle)
		}
	}
	return nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// withoutBasisPoints returns a figure without the bp that may follow it, and whether one did.
func withoutBasisPoints(text string) (string, bool) {
	lower := strings.ToLower(text)
	figure := strings.TrimSuffix(strings.TrimSuffix(lower, "bps"), "bp")
	return strings.TrimSpace(figure), figure != lower
}
