// Package glm fits weighted generalised linear models to groups of rows, alone
// or tied together by shared columns and penalties. It maximises
//
//	Σ_g Σ_i u_ig log f(y_i | x_iᵀβ_g + o_i, dispersion_g) − Σ_g ½ (β_g − c)ᵀ P (β_g − c) − λ·(lasso term)
//
// where u_ig is row i's weight in group g, o_i its offset, and the diagonal P and
// the centre c hold the ridge, the priors and the smooth terms' penalties.
//
// Columns are expected on a common scale, with the intercept first. Groups may
// be small, empty, separated or rank-deficient: every fit ends with finite values,
// and its [Status] says whether they are the maximum.
package glm
