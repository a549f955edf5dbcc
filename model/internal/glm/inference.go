package glm

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Inference is what the information matrix says about one group's fit.
type Inference struct {
	Covariance [][]float64 // zero in the rows and columns that are not estimated
	Freedom    []float64   // each column's effective degrees of freedom
	Held       []bool      // columns that repeat others within the group
	Separated  bool        // the likelihood has no finite maximum
}

// Infer returns plug-in inference for groups at their fitted parameters. As in
// R, it uses the expected information, and n - p for the Gaussian variance:
//
//	Cov β = (XᵀWX + P)⁻¹, where W holds each row's information times its weights
func (v *Solver) Infer(groups ...Group) []Inference {
	s := v.sample
	blocks := v.factorInformation(groups)
	inferences := make([]Inference, len(blocks))
	var weight, used float64
	for g, b := range blocks {
		inferences[g] = v.infer(b)
		weight += b.weight
		used += b.params.Dimension - 1
	}
	if s.IsGaussian() && !s.FixedDispersion {
		pooled := varianceCorrection(weight, used+float64(s.Columns-s.Own))
		for g, b := range blocks {
			correction := pooled
			if s.Own == s.Columns {
				correction = varianceCorrection(b.weight, b.params.Dimension-1)
			}
			inferences[g].scale(correction)
		}
	}
	return inferences
}

func (v *Solver) factorInformation(groups []Group) []*block {
	s := v.sample
	blocks := v.open(groups)
	for _, b := range blocks {
		if s.level != nil {
			v.batch.gram(s, b.group, b.params, b.hessian, func(row int32, eta float64) float64 {
				return s.Family.Information(s.Family.Mean(eta, 1), 1, b.params.Dispersion)
			})
		}
	}
	if v.factor(blocks, false) {
		v.findHeld(blocks, false)
	}
	for _, b := range blocks {
		b.load(b.hessian, b.precision)
		for j := range b.skip {
			b.skip[j] = v.dropped(b, j)
		}
	}
	factorJointly(blocks, s.Own, false)
	return blocks
}

// ShrinkageLoss is the log-likelihood that fitted groups would regain if the
// terms that a lasso kept were refitted without it.
func (v *Solver) ShrinkageLoss(groups []Group) (loss float64) {
	blocks := v.factorInformation(groups)
	for _, b := range blocks {
		clear(b.step)
	}
	updateResiduals(blocks)
	solveJointly(blocks, v.sample.Own)
	for _, b := range blocks {
		loss += b.gain(b.residual)
	}
	return loss
}

func (v *Solver) infer(b *block) Inference {
	// No estimate that exists is this vague on a standardised log or logit scale.
	const separatedVariance = 1e5
	in := Inference{Held: slices.Clone(b.held)}
	for j := range b.size {
		column := make([]float64, b.size)
		b.inverseColumn(column, j)
		in.Covariance = append(in.Covariance, column)
		in.Freedom = append(in.Freedom, v.freedom(b, j))
		in.Separated = in.Separated || !v.sample.IsGaussian() && column[j] > separatedVariance
	}
	return in
}

func (in Inference) scale(factor float64) {
	for _, column := range in.Covariance {
		for j := range column {
			column[j] *= factor
		}
	}
}

func varianceCorrection(rows, parameters float64) float64 {
	return rows / max(rows-parameters, 1)
}

// Variance is the variance of a linear combination of the coefficients.
func (in Inference) Variance(combination []float64) (variance float64) {
	for j, a := range combination {
		for k, b := range combination {
			variance += a * b * in.Covariance[j][k]
		}
	}
	return max(variance, 0)
}

// Local is the inference of one kernel-weighted fit.
type Local struct {
	Inference
	// Leverage is the diagonal entry of the hat matrix, for a row of weight 1.
	Leverage float64
}

// InferLocal treats the group's weights as a kernel, not as counts of rows: the
// covariance is the sandwich H⁻¹(XᵀW²AX)H⁻¹ of geographically weighted regression.
// A negative row asks for no leverage.
func (v *Solver) InferLocal(group Group, row int32) Local {
	s, p := v.sample, group.Params
	information := func(row int32, eta float64) float64 {
		return s.Family.Information(s.Family.Mean(eta, s.Trials(row)), s.Trials(row), p.Dispersion)
	}
	local := Local{Inference: v.infer(v.factorInformation([]Group{group})[0])}
	if row >= 0 {
		local.Leverage = local.Variance(s.Row(row)) * information(row, s.Eta(p.Beta, row)) * s.Weight(row)
	}
	squared := Group{Rows: group.Rows, Weights: make([]float64, len(group.Rows))}
	floats.MulTo(squared.Weights, group.Weights, group.Weights)
	meat := mat.NewDense(s.Columns, s.Columns, nil)
	bread := mat.NewDense(s.Columns, s.Columns, slices.Concat(local.Covariance...))
	v.batch.gram(s, squared, p, meat.RawMatrix().Data, information)
	var sandwich mat.Dense
	sandwich.Product(bread, meat, bread)
	for j := range local.Covariance {
		local.Covariance[j] = sandwich.RawRowView(j)
	}
	return local
}
