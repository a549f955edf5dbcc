package model

import (
	"math"

	"github.com/scrpipe/scrpipe/model/internal/method"
)

// Score measures estimates against the responses of the same rows. The deviance
// is taken at the global model's dispersion, so that fits to the same rows compare.
func (m *Model) Score(observed Data, e *Estimates) Scores {
	var s Scores
	rows := observed.inner()
	family, share := familyOf(m.Settings.Family).code, 1/float64(len(observed.Response))
	for i, y := range observed.Response {
		miss := math.Abs(e.Mean[i] - y)
		s.MAPE += share * miss / (math.Abs(y) + 1)
		s.RMSE += share * miss * miss
		s.MAE += share * miss
		deviance := family.Deviance(y, e.Mean[i], method.Trials(rows, i), m.State.Global.Dispersion)
		s.Deviance += share * method.Weight(rows, i) * deviance
	}
	s.RMSE = math.Sqrt(s.RMSE)
	return s
}
