package glm

// Status says how a fit ended. Later values are worse.
type Status uint8

// The ways to end.
const (
	Converged      Status = iota
	SmoothingLimit        // the coefficients converged, but the choice of smoothness still moved
	StepLimit             // the objective still rose at the last step
	Stalled               // no step raised the objective, though one promised to
	NotFinite             // the likelihood or its derivatives overflowed
)

// Usable reports whether the parameters are at a maximum, or on their way to one.
func (s Status) Usable() bool { return s < Stalled }

// String completes a sentence about a regression.
func (s Status) String() string {
	switch s {
	case Converged:
		return "converged"
	case SmoothingLimit:
		return "had not settled on the smoothness of its curves"
	case StepLimit:
		return "was still moving at its last Newton step"
	case Stalled:
		return "stalled short of a maximum"
	}
	return "has no finite likelihood"
}

// Worst is the worst status among some fits.
func Worst(fits []*Params) (worst Status) {
	for _, p := range fits {
		worst = max(worst, p.Status)
	}
	return worst
}
