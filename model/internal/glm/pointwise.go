package glm

// LogDensityAt is log f(y | eta) for one row, at the dispersion of p, which must be bound to s.
func (s *Sample) LogDensityAt(p *Params, row int32, eta float64) float64 {
	density := s.Family.logDensity(s, p, row, eta)
	if s.weights == nil {
		return density
	}
	return s.weighDensity(p, row, density)
}
