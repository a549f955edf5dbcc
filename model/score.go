package model

import "math"

// Score measures estimates against the responses of the same rows. The deviance
// is taken at the global model's dispersion, so that fits to the same rows compare.
func (m *Model) Score(observed Data, e *Estimates) Scores {
	var s Scores
	family, share := m.Settings.Family.glm(), 1/float64(len(observed.Response))
	for i, y := range observed.Response {
		miss := math.Abs(e.Mean[i] - y)
		s.MAPE += share * miss / (math.Abs(y) + 1)
		s.RMSE += share * miss * miss
		s.MAE += share * miss
		s.Deviance += share * family.Deviance(y, e.Mean[i], observed.trials(i), m.State.Global.Dispersion)
	}
	s.RMSE = math.Sqrt(s.RMSE)
	return s
}
