package wording

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
)

// FirmAgreement is the least agreement at which a location's cluster counts as settled.
const FirmAgreement = 0.9

// mostNames is the longest list of terms that does not swamp a sentence.
const mostNames = 4

// Verdict is what a reader should know first.
type Verdict struct {
	Headline string
	Detail   string // which slopes vary; empty without evidence
	Next     []Step
}

// Step is a thing to do next.
type Step struct {
	Text string
	Flag string // of scrpipe run, which ends the text; may be empty
}

func (s Step) String() string {
	if s.Flag == "" {
		return s.Text
	}
	return s.Text + " " + s.Flag
}

// Verdict words the evidence. Without any, it says what the fit did and no more.
func (s Study) Verdict() Verdict {
	if s.Evidence == nil {
		return s.untested()
	}
	var v Verdict
	switch s.Evidence.Verdict {
	case model.RegionalSlopes:
		v = s.regions()
	case model.SmoothSlopes:
		v = s.drift()
	default:
		v = s.constant()
	}
	v.Detail = s.testedTerms()
	return v
}

// subject is what the study is about, as in "relation of crimes to poverty and bars".
func (s Study) subject() string {
	names := slices.Concat(s.Model.Terms[1:], s.Model.Smooth)
	if len(names) == 0 {
		return "level of " + s.Response()
	}
	if len(names) > mostNames {
		return "relation of " + s.Response() + " to its " + readable.Plural(len(names), "covariate")
	}
	return "relation of " + s.Response() + " to " + s.List(names)
}

func (s Study) untested() Verdict {
	locations := readable.Plural(s.Locations(), "location")
	if s.Partitioned() && s.Groups == 1 {
		return s.oneCluster(locations)
	}
	v := Verdict{
		Headline: fmt.Sprintf("The fit lets the %s change across %s.", s.subject(), locations),
		Detail:   "Chance alone makes such slopes vary, and these have not been tested against it.",
		Next:     []Step{{"Before acting on the map, test it: run again with", "--set evidence.alpha=0.05"}},
	}
	if s.Partitioned() {
		v.Headline = fmt.Sprintf("The fit divides %s into %d clusters by the %s.", locations, s.Groups, s.subject())
		v.Detail = "A search can find clusters in noise too, and these have not been tested against chance."
	}
	return v
}

func (s Study) oneCluster(locations string) Verdict {
	switch {
	case s.Common == nil:
		return Verdict{
			Headline: fmt.Sprintf("The fit has one cluster, with a single %s at its %s.", s.subject(), locations),
		}
	case len(s.Model.Terms)+len(s.Model.Smooth) == 1:
		return Verdict{Headline: "The fit has one cluster: it draws no borders between regions."}
	}
	return Verdict{Headline: "The fit has one cluster: it draws no regions with effects of their own."}
}

func (s Study) constant() Verdict {
	v := Verdict{Headline: "No variation across the map was found in the " + s.subject() + "."}
	switch {
	case !s.Partitioned():
		v.Next = []Step{{
			"Do not read the maps of slopes as real differences. For the one set to report, run again with",
			fmt.Sprintf("--set model.method=%s --set model.groups=1", model.SCR),
		}}
	case s.Groups > 1:
		v.Next = []Step{{fmt.Sprintf("Do not treat the %d clusters as regions with slopes of their own. "+
			"For the one set to report, run again with", s.Groups), "--set model.groups=1"}}
	}
	return v
}

// Missed words how much a term's effect could differ between two halves of the map and often go unnoticed, or is "".
// Each half has √2 times the whole map's standard error, so their difference has twice that, and a test at 0.05
// needs 2.8 of those to find it four times in five.
func (s Study) Missed(term string) string {
	const errors = 2 * 2.8
	se, step := math.NaN(), " for a step of 1"
	if e, known := s.Effects[term]; known {
		se, step = float64(e.Upper-e.Lower)/(2*NormalQuantile), ""
		if e.Contrast == nil {
			step = " for a step of " + strings.TrimPrefix(s.Step(term), "+")
		}
	} else if s.Diagnostics != nil {
		se = float64(s.Diagnostics.Global.SE.Get(term))
	}
	switch {
	case !(se > 0):
		return ""
	case s.InRatios():
		digits := 2
		if errors*se < math.Ln2 {
			digits++
		}
		return "a factor of " + readable.Digits(math.Exp(errors*se), digits) + step
	}
	return readable.Digits(errors*se, 2) + step
}

// missedSentence gives that for the strongest term that was not found to vary.
func (s Study) missedSentence(terms []string) string {
	term := slices.MaxFunc(terms, s.byStrength)
	if s.Missed(term) == "" {
		return ""
	}
	return fmt.Sprintf("The effect of %s could still differ between two halves of the map, by as much as %s, "+
		"and be missed.", s.Name(term), s.Missed(term))
}

// HasSurface reports whether the data asked for a background with a degree of freedom or more.
func (s Study) HasSurface() bool { return s.Common != nil && s.Common.SurfaceEDF >= 1 }

func (s Study) drift() Verdict {
	v := Verdict{
		Headline: "The " + s.subject() + " changes gradually across the area, without sharp borders.",
		Next: []Step{
			{Text: "Read the maps of the slopes that vary, where they are not faded. Draw no borders on them."},
		},
	}
	if !s.Partitioned() {
		return v
	}
	v.Next = nil
	if s.Groups > 1 {
		v.Next = []Step{{Text: "Read the clusters as rough bands of a gradient: do not act on their borders."}}
	}
	if s.Panel == nil || catalog.MethodNamed(string(model.Ensemble), s.Model.Version).Has(catalog.Panel) {
		v.Next = append(v.Next, Step{
			"To map the gradual change, run again with", "--set model.method=" + string(model.Ensemble),
		})
	}
	return v
}

func (s Study) regions() Verdict {
	v := Verdict{Headline: "The " + s.subject() + " differs between regions."}
	switch {
	case !s.Partitioned():
		v.Next = []Step{{"To draw the regions, run again with", "--set model.method=" + string(model.SCR)}}
	case s.Groups == 1:
		v.Next = []Step{{"This fit has one cluster, which hides them. To look for them, run again with",
			"--set model.groups=auto"}}
	default:
		v.Headline = fmt.Sprintf("The %s differs between %d regions.", s.subject(), s.Groups)
		v.Next = []Step{s.bordersStep()}
	}
	return v
}

func (s Study) bordersStep() Step {
	agreement := s.Evidence.Agreement
	if !agreement.Exists() {
		return Step{Text: "Report each region's slopes."}
	}
	maps := "Plausible maps agree on a location's region " +
		readable.Percent(float64(agreement)) + " of the time"
	if agreement < FirmAgreement {
		return Step{
			Text: maps + ", so the borders are unsettled. Rely only on the locations that the map does not fade.",
		}
	}
	return Step{
		Text: maps + ". Report each region's slopes, and treat the locations that the map fades as undecided.",
	}
}

// Tested divides the terms that were tested into those whose slope varies and the others, in the model's order.
func (s Study) Tested() (varying, others []string) {
	if s.Evidence == nil {
		return nil, nil
	}
	for _, term := range s.Model.Terms {
		test, tested := s.Evidence.Terms[term]
		if test.Varies {
			varying = append(varying, term)
		} else if tested {
			others = append(others, term)
		}
	}
	return varying, others
}

func (s Study) testedTerms() string {
	varying, others := s.Tested()
	constant := s.Evidence.Verdict == model.ConstantSlopes
	var parts []string
	if varying != nil {
		sentence := "The slope of " + s.List(varying) + " varies by more than chance"
		if len(varying) > 1 {
			sentence = "The slopes of " + s.List(varying) + " vary by more than chance"
		}
		if constant {
			sentence += ", but only just: among several tests, that can be luck"
		}
		parts = append(parts, sentence+".")
	}
	switch {
	case others == nil:
	case varying == nil && constant:
		parts = append(parts, s.missedSentence(others))
	default:
		parts = append(parts, "No variation was found for "+s.List(others)+
			"; an effect that is the same everywhere may still be strong.")
	}
	return strings.Join(parts, " ")
}
