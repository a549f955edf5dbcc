package method

import (
	"errors"
	"slices"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Kernels lists the kernels.
var Kernels = []Kernel{Bisquare, GaussianKernel, ScalableKernel}

// Validate reports every setting that is out of range or conflicts with another.
func (s Settings) Validate() error {
	var problems []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			problems = append(problems, fault.Config.Errorf(format, args...))
		}
	}
	family, method := catalog.FamilyNamed(string(s.Family)), catalog.MethodNamed(string(s.Method), s.Version)
	require(family.Name != "", "unknown family %q", s.Family)
	require(method.Name != "", "unknown method %q", s.Method)
	require(s.Family == Gaussian || !method.Has(catalog.OnlyGaussian), "method %s needs family gaussian", s.Method)
	require(s.Search == Thorough || s.Search == Paper, "unknown search %q", s.Search)
	require(slices.Contains([]Criterion{BIC, AIC, CV}, s.Criterion), "unknown criterion %q", s.Criterion)
	require(s.AutoGroups || len(s.Groups) > 0 && slices.Min(s.Groups) >= 1, "groups must list numbers of at least 1")
	require(s.Phi >= 0 && Finite(s.Phi), "phi must be 0 or more")
	require(s.Delta > 0 && Finite(s.Delta), "delta must be above 0")
	require(s.Tolerance > 0, "tolerance must be above 0")
	require(s.MaxIterations >= 1, "max_iterations must be at least 1")
	require(s.MinClusterSize >= 0, "min_cluster_size cannot be negative")
	require(s.MinClusterSize == 0 || s.Search == Thorough, "min_cluster_size needs search: thorough")
	require(!s.Clamp || !s.Linear, "clamp and linear exclude each other")
	require(s.Interval >= 0 && s.Interval < 1, "interval must be a level between 0 and 1")

	require(s.MinTotal >= 0 && Finite(s.MinTotal), "min_total must be 0 or more")
	if s.Contiguous || s.MinTotal > 0 {
		require(method.Has(catalog.Constraints), "contiguous and min_total need method %s, not %s",
			catalog.MethodsWith(catalog.Constraints, s.Version), s.Method)
		require(s.Search == Thorough, "contiguous and min_total need search: thorough")
	}

	penalty := s.Penalty
	require(slices.Contains([]PenaltyType{"", Lasso, GroupLasso, Ridge}, penalty.Type),
		"unknown penalty %q", penalty.Type)
	require(penalty.Type == "" || method.Has(catalog.Penalty),
		"a penalty needs method %s, not %s", catalog.MethodsWith(catalog.Penalty, s.Version), s.Method)
	outOfRange := func(lambda float64) bool { return lambda < 0 || !Finite(lambda) }
	require(!slices.ContainsFunc(penalty.Lambdas, outOfRange), "lambda must be 0 or more")

	if method.Has(catalog.Window) {
		w := s.Window
		require(slices.Contains(Kernels, w.Kernel), "unknown gwr kernel %q", w.Kernel)
		require(w.Neighbors >= 0 && w.Bandwidth >= 0, "gwr neighbors and bandwidth cannot be negative")
		require(w.Neighbors == 0 || w.Bandwidth == 0 && !w.Fixed, "gwr takes either neighbors or a fixed bandwidth")
		require(w.Kernel != ScalableKernel || w.Bandwidth == 0 && !w.Fixed,
			"gwr's scalable kernel takes neighbors, and no fixed bandwidth")
	}
	for _, size := range s.TermNeighbors {
		require(size == 0 || size >= 3,
			"mgwr neighbors holds %d; a window needs at least 3 rows, and 0 lets the data choose", size)
	}
	return errors.Join(problems...)
}
