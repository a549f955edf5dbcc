// Package glm fits weighted generalised linear models to groups of rows, alone
// or tied together by shared columns and penalties, by damped Newton steps.
//
// Columns are expected on a common scale, with the intercept first. Groups may
// be small, empty, separated or rank-deficient: every fit ends with finite values.
package glm
