package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/theme"
	"github.com/scrpipe/scrpipe/output/summary"
)

const (
	// tail is the share of locations at each end whose slopes a finding ignores, since the extremes are mostly noise.
	tail = 0.05

	// A cluster is a fragment if it is this much smaller than the average one,
	fragmentShare = 0.2
	// or below average with too few locations to carry a regression,
	fewLocations = 20
	// or so scattered that its pieces have fewer locations than this on average,
	specks = 3
	// or if plausible maps mostly put its locations elsewhere.
	shakyAgreement = 0.5
)

// slopeFindings describe every slope, the strongest first. A difference between places is stated as a fact only if
// the evidence supports it.
func (s study) slopeFindings() []string {
	var varying []string
	common := s.slopesByStrength()
	if s.Evidence == nil && (!s.Partitioned() || s.Groups > 1) {
		varying, common = []string{s.untestedContrast()}, nil
	}
	common = slices.DeleteFunc(common, func(k int) bool {
		test, _ := s.test(s.Model.Terms[k])
		varies := test.Varies && s.Evidence.Verdict != model.ConstantSlopes && (!s.Partitioned() || s.Groups > 1)
		if varies {
			varying = append(varying, s.testedContrast(k))
		}
		return varies
	})
	linked, unclear := s.Linked()
	findings := wording.Each(linked, s.EffectSentence)
	for _, k := range common {
		if len(s.Effects) > 0 {
			break
		}
		if finding := s.commonSlope(k); finding != "" {
			findings = append(findings, finding)
		} else {
			unclear = append(unclear, s.Model.Terms[k])
		}
	}
	return slices.Concat(varying, findings, []string{s.Unclear(unclear)})
}

// slopesByStrength lists the slopes' indices, by how many standard errors they lie from zero in one plain regression.
func (s study) slopesByStrength() (slopes []int) {
	for k := 1; k < len(s.Model.Terms); k++ {
		slopes = append(slopes, k)
	}
	if d := s.Diagnostics; d != nil {
		z := func(k int) float64 { return math.Abs(float64(d.Global.Coefficients[k].Value / d.Global.SE[k].Value)) }
		slices.SortStableFunc(slopes, func(a, b int) int { return cmp.Compare(z(b), z(a)) })
	}
	return slopes
}

func (s study) testedContrast(k int) string {
	name, contrast := s.NameWithUnit(s.Model.Terms[k]), s.contrast(k)
	if test, _ := s.test(s.Model.Terms[k]); test.Positive+test.Negative == 0 {
		return "The slope of " + name + " varies, but is nowhere clearly above or below zero."
	}
	if contrast == "" {
		return "The slope of " + name + " varies, but no two of the dependable clusters differ clearly in it."
	}
	return fmt.Sprintf("The slope of %s varies. Other things equal, %s more of it goes with %s.",
		name, s.stepOf(k), contrast)
}

// untestedContrast describes the slope that differs most in the fit, and says that this is all that is known.
func (s study) untestedContrast() string {
	k := s.mostVariedSlope()
	if k == 0 || s.contrast(k) == "" {
		return ""
	}
	return fmt.Sprintf("In this fit the slope of %s differs most between places. Other things equal, %s "+
		"more of it goes with %s. That difference has not been tested.",
		s.NameWithUnit(s.Model.Terms[k]), s.stepOf(k), s.contrast(k))
}

// commonSlope describes a slope as one for the whole area, in a fit that has no effects. It is "" for an unclear one.
func (s study) commonSlope(k int) string {
	term := s.Model.Terms[k]
	opening := fmt.Sprintf("Other things equal, one %s more of %s goes with ", s.step(), s.NameWithUnit(term))
	test, _ := s.test(term)
	if s.Partitioned() && (s.Groups == 1 || slices.Contains(s.Model.Shared, term)) {
		e := s.estimate(0, k)
		switch {
		case test.Varies && s.Evidence.Verdict != model.ConstantSlopes:
			return opening + s.clearEffect(k, e) + " on average. That slope varies, and this fit does not show where."
		case e.lower > 0 || e.upper < 0:
			return opening + s.effect(k, e.value) + "."
		}
		return ""
	}
	const most = 0.5
	if k >= len(s.Surfaces) || !(test.Positive > most || test.Negative > most) {
		return ""
	}
	return opening + s.effect(k, float64(s.Surfaces[k].Mean)) + ", on average over the area."
}

// contrast words the effect of term k where it is greatest and least. It is empty if those cannot be told apart.
func (s study) contrast(k int) string {
	if !s.Partitioned() {
		low, high := s.typicalRange(k)
		if !(high > low) {
			return ""
		}
		return fmt.Sprintf("anything from %s to %s, depending on the place (leaving out the most extreme %s)",
			s.effect(k, low), s.effect(k, high), readable.Percent(2*tail))
	}
	var solid []estimate
	for g, c := range s.Clusters {
		e := s.estimate(g, k)
		if !s.isFragment(c) && finite(e.upper-e.lower) {
			solid = append(solid, e)
		}
	}
	if len(solid) < 2 {
		return ""
	}
	// The ends of the intervals pick the pair, so that a cluster which barely informs its slope does not.
	low := slices.MinFunc(solid, func(a, b estimate) int { return cmp.Compare(a.upper, b.upper) })
	high := slices.MaxFunc(solid, func(a, b estimate) int { return cmp.Compare(a.lower, b.lower) })
	if high.value-low.value <= math.Hypot(high.value-high.lower, low.upper-low.value) {
		return ""
	}
	return fmt.Sprintf("%s in cluster %s, and %s in cluster %s", s.clearEffect(k, high),
		high.label, s.clearEffect(k, low), low.label)
}

func (s study) typicalRange(k int) (low, high float64) {
	if k >= len(s.rows.Coefficients) {
		return math.NaN(), math.NaN()
	}
	return theme.Between(s.rows.Coefficients[k], tail, 1-tail)
}

// flaw says why no finding may rest on a cluster, or is "".
func (s study) flaw(c summary.Cluster) string {
	size, average := float64(s.Members(c)), float64(s.Locations())/float64(s.Groups)
	switch {
	case size < max(fragmentShare*average, min(fewLocations, average)):
		return "too small"
	case c.Pieces > 1 && size < float64(specks*c.Pieces):
		return "too scattered"
	case c.Agreement != nil && *c.Agreement < shakyAgreement:
		return "drawn too differently by other plausible maps"
	}
	return ""
}

func (s study) isFragment(c summary.Cluster) bool { return s.flaw(c) != "" }

func (s study) fragmentFinding() string {
	if !s.Partitioned() || s.Groups < 2 {
		return ""
	}
	var numbers, flaws []string
	for _, c := range s.Clusters {
		if s.isFragment(c) {
			numbers, flaws = append(numbers, strconv.Itoa(c.Cluster)), append(flaws, s.flaw(c))
		}
	}
	slices.Sort(flaws)
	why := strings.Join(slices.Compact(flaws), ", or ")
	switch len(numbers) {
	case 0:
		return ""
	case 1:
		return "No finding rests on cluster " + numbers[0] + ", which is " + why + "."
	}
	return "No finding rests on clusters " + readable.List(numbers) + ", which are " + why + "."
}

// mostVariedSlope returns the index of a term, or 0 if no slope varies. Variation
// is measured in standard errors, so the terms' units do not matter.
func (s study) mostVariedSlope() (best int) {
	most := 1e-6 // anything less is rounding error
	for k := 1; k < len(s.Model.Terms); k++ {
		variation := s.heterogeneity(k)
		if !s.Partitioned() && s.Diagnostics != nil {
			low, high := s.typicalRange(k)
			variation = (high - low) / float64(s.Diagnostics.Global.SE[k].Value)
		}
		if variation > most && !slices.Contains(s.Model.Shared, s.Model.Terms[k]) {
			best, most = k, variation
		}
	}
	return best
}

// heterogeneity is Cochran's Q, Σ (b_g − b̄)² / se_g², of a term in the clusters that are no fragments.
func (s study) heterogeneity(k int) float64 {
	var weights, mean, squares float64
	for _, c := range s.Clusters {
		se := float64(c.SE[k].Value)
		if se > 0 && !s.isFragment(c) {
			weight, step := 1/(se*se), float64(c.Coefficients[k].Value)-mean
			squares += weight * weights / (weights + weight) * step * step
			weights += weight
			mean += weight / weights * step
		}
	}
	return squares
}

// step is what a slope is for.
func (s study) step() string {
	if s.Model.Standardized {
		return "standard deviation"
	}
	return "unit"
}

// clearEffect is [study.effect] of term k, unless the interval holds zero or the evidence finds that sign nowhere.
func (s study) clearEffect(k int, e estimate) string {
	test, tested := s.test(s.Model.Terms[k])
	unmarked := tested && (e.value > 0 && test.Positive == 0 || e.value < 0 && test.Negative == 0)
	if unmarked || e.lower <= 0 && e.upper >= 0 {
		return "no clear change"
	}
	return s.effect(k, e.value)
}

// per is the step for which findings state the slopes of term k, and stepOf words it.
func (s study) per(k int) float64 {
	if e, known := s.Effects[s.Model.Terms[k]]; known && !s.Model.Standardized {
		return e.Per
	}
	return 1
}

func (s study) stepOf(k int) string {
	if s.per(k) == 1 {
		return "one " + s.step()
	}
	return readable.Digits(s.per(k), 4)
}

// effect puts a slope of term k in the terms of the response.
func (s study) effect(k int, slope float64) string {
	slope *= s.per(k)
	direction, subject := "higher", "a rate"
	if slope < 0 {
		direction = "lower"
	}
	if s.Family().Link == catalog.Logit {
		subject = "odds"
	}
	ratio := math.Exp(slope)
	change := readable.Percent(math.Abs(ratio-1)) + " " + direction
	if ratio >= 2 {
		change = readable.Digits(ratio, 2) + " times as high"
	}
	switch {
	case slope == 0:
		return "no change"
	case s.Family().Link != catalog.Identity:
		return subject + " " + change
	case s.Model.Scale == "log" && strings.HasPrefix(s.Model.Response, "log("):
		logged := strings.TrimSuffix(strings.TrimPrefix(s.Model.Response, "log("), ")")
		return s.Name(logged) + " being " + change
	}
	return fmt.Sprintf("%s being %s %s", s.NameWithUnit(s.Model.Response), readable.Number(math.Abs(slope)), direction)
}
