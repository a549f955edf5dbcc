package fused

import (
	"github.com/scrpipe/scrpipe/model/internal/linalg/symmetric"
)

// system minimises a quadratic on the tree,
//
//	Σ_v ½ d_vᵀ A_v d_v − r_vᵀ d_v + Σ_v ½ e_vᵀ Θ_v e_v,   e_v = d_v − d_parent(v) − g_v,
//
// for diagonal Θ, in O(p³) a node. Eliminating node v, whose subtree has the
// curvature M and the slope m, passes ΘGM and ΘG(m − Mg) to its parent, where
// G = (M + Θ)⁻¹. Written so, nothing cancels when Θ is huge or tiny.
type system struct {
	*Problem
	damping   float64   // added to the diagonal of each A
	stiffness []float64 // Θ, by node and term; zero at the root
	curvature []float64 // M
	inverse   []float64 // G
	a, b      []float64 // scratch, by term
}

func (pr *Problem) newSystem() *system {
	return &system{
		Problem: pr, stiffness: make([]float64, len(pr.slope)),
		curvature: make([]float64, len(pr.gram)), inverse: make([]float64, len(pr.gram)),
		a: make([]float64, pr.terms), b: make([]float64, pr.terms),
	}
}

// factor eliminates the nodes from the leaves up, for the present stiffness.
func (s *system) factor() {
	p := s.terms
	copy(s.curvature, s.gram)
	for v := len(s.parent) - 1; v >= 0; v-- {
		m, g, theta := s.matrix(s.curvature, v), s.matrix(s.inverse, v), s.vector(s.stiffness, v)
		for j := range p {
			m[j*p+j] += s.damping
		}
		copy(g, m)
		for j, stiffness := range theta {
			g[j*p+j] += stiffness
		}
		symmetric.Invert(g, s.a)
		if v == 0 {
			return
		}
		above := s.matrix(s.curvature, int(s.parent[v]))
		for i := range p {
			symmetric.Apply(s.a[:i+1], m, g[i*p:(i+1)*p])
			for j, value := range s.a[:i+1] {
				above[i*p+j] += theta[i] * value
				above[j*p+i] = above[i*p+j]
			}
		}
	}
}

// solve fills in the minimiser d and the stretch e of each link.
func (s *system) solve(d, e, r, g []float64) {
	copy(e, r)
	for v := len(s.parent) - 1; v > 0; v-- {
		slope, above := s.vector(e, v), s.vector(e, int(s.parent[v]))
		symmetric.Apply(s.a, s.matrix(s.curvature, v), s.vector(g, v))
		for j := range slope {
			slope[j] -= s.a[j]
		}
		symmetric.Apply(s.a, s.matrix(s.inverse, v), slope)
		for j, stiffness := range s.vector(s.stiffness, v) {
			above[j] += stiffness * s.a[j]
		}
	}
	symmetric.Apply(s.vector(d, 0), s.matrix(s.inverse, 0), s.vector(e, 0))
	for v := 1; v < len(s.parent); v++ {
		above, stretch := s.vector(d, int(s.parent[v])), s.vector(e, v)
		symmetric.Apply(s.a, s.matrix(s.curvature, v), above)
		for j, slope := range stretch {
			s.b[j] = slope - s.a[j]
		}
		symmetric.Apply(stretch, s.matrix(s.inverse, v), s.b)
		for j, value := range above {
			d[v*s.terms+j] = value + g[v*s.terms+j] + stretch[j]
		}
	}
}

// Covariance returns, for each node, the covariance of its coefficients in the
// least-squares fit with a solution's zones, when a row of weight 1 has variance 1.
// From the root down, C_v = G + (GΘ) C_parent (GΘ)ᵀ, with Θ rigid where fused and zero where cut.
func (pr *Problem) Covariance(solution *Solution) []float64 {
	// Against this stiffness for each row, a fused link yields less than rounding would show.
	const rigid = 1e10
	s, p := pr.newSystem(), pr.terms
	for at := p; at < len(s.stiffness); at++ {
		if !solution.Cut[at] {
			s.stiffness[at] = rigid * float64(len(pr.node))
		}
	}
	s.factor()
	covariance, gain := s.inverse, make([]float64, p*p)
	for v := 1; v < len(pr.parent); v++ {
		own := s.matrix(covariance, v)
		for at, value := range own {
			gain[at] = value * s.stiffness[v*p+at%p]
		}
		symmetric.AddSandwich(own, gain, s.matrix(covariance, int(pr.parent[v])), s.a)
	}
	for at := range covariance {
		covariance[at] /= pr.meanWeight
	}
	return covariance
}
