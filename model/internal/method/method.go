// Package method says what a method is, and holds the types that methods take and give.
// Those that package model publishes are defined and described there, and twins.go is generated from them.
//
// Each method has a line in model/table.go.
package method

import (
	"context"

	"github.com/scrpipe/scrpipe/model/answer"
)

// Interface is a way for coefficients to vary over space. Package model has checked the
// settings and the data's shape before any call, and a stored model before any but Check and Fit.
type Interface interface {
	// Check cheaply reports what would stop Fit. m has its settings, Line and family only.
	Check(m *Model, data Data) error
	// Fit fills in m, which also has its Design, Terms and SmoothTerms. It must set Global and Candidate.
	Fit(ctx context.Context, m *Model, data Data) error
	// Estimate returns the results of the fitted rows.
	Estimate(ctx context.Context, m *Model, fitted Data) (*Estimates, error)
	// Predict returns the results of new rows.
	Predict(ctx context.Context, m *Model, fitted, fresh Data) (*Estimates, error)
	// Sound reports whether the method's own part of a stored model holds together and suits the data.
	Sound(m *Model, fitted Data) bool
}

// Bootstrapper is a method whose line has the feature Bootstrap. fresh may be nil.
type Bootstrapper interface {
	Bootstrap(
		ctx context.Context, m *Model, fitted Data, fresh *Data, replicates int, level float64,
	) (*Uncertainty, error)
}

// Answerer is a method that keeps a posterior.
type Answerer interface {
	Answer(ctx context.Context, m *Model, rows Inquiry) (*answer.Answers, error)
}

// Inquiry is some questions, with the rows that they are about.
type Inquiry struct {
	Fitted                 Data
	Fresh                  *Data // may be nil
	Estimates, Predictions *Estimates
	Questions              answer.Questions
}

// Reorderer is a method that keeps something by cluster in Model.Own.
type Reorderer interface {
	// Reorder follows a renumbering. order gives each cluster's former index.
	Reorder(m *Model, order []int)
}
