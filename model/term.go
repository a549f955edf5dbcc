package model

import "github.com/scrpipe/scrpipe/model/internal/design"

// Role says how a term enters the model.
type Role uint8

// The roles.
const (
	Varying = Role(design.Varying) // a coefficient in each cluster
	Shared  = Role(design.Shared)  // one coefficient for all clusters
	Smooth  = Role(design.Smooth)  // a penalised spline in each cluster
)

// Term is one numeric covariate. The intercept is implied.
type Term struct {
	Name   string
	Role   Role
	Values []float64
}
