// Package config reads study files: strict YAML with line numbers, overrides and
// environment variables. The structs' tags drive decoding, defaults and the JSON Schema alike.
package config

// Study is a study file with its defaults filled in.
type Study struct {
	Version   int        `json:"version" default:"1" min:"1" max:"2" doc:"Chooses the defaults: 1 for the published model, 2 for the current one."`
	Seed      int64      `json:"seed" default:"1" doc:"Seeds every random choice."`
	Input     Input      `json:"input" required:"true" doc:"The layer to study."`
	Neighbors Neighbors  `json:"neighbors" doc:"Which locations are neighbours."`
	Model     Model      `json:"model" required:"true" doc:"The regression."`
	Bootstrap *Bootstrap `json:"bootstrap,omitempty" doc:"Refits that show how stable the borders are."`
	Validate  *Validate  `json:"validate,omitempty" doc:"Scores on held-out rows."`
	Evidence  *Evidence  `json:"evidence,omitempty" doc:"Tests of whether and how slopes vary."`
	Risk      *Risk      `json:"risk,omitempty" doc:"Each place's own smoothed rate, with its interval."`
	Scenarios Scenarios  `json:"scenarios,omitempty" doc:"What would change if some columns had other values."`
	Output    Output     `json:"output" doc:"Files to write. With none: a GeoPackage, summary and report in <study>-out."`
	Execution Execution  `json:"execution" doc:"Where the work runs."`
}

// Neighbors is the graph.
type Neighbors struct {
	Type      string     `json:"type" default:"knn" enum:"knn|queen|rook|distance|kernel|file" doc:"The rule."`
	K         int        `json:"k" default:"5" min:"1" doc:"knn: the number of neighbours."`
	Snap      Tunable    `json:"snap" default:"0.01" min:"0" doc:"queen, rook: the widest gap that counts as touching, in metres or planar units. Version 2: auto."`
	Radius    float64    `json:"radius,omitempty" above:"0" doc:"distance: how far neighbours may be."`
	Bandwidth float64    `json:"bandwidth,omitempty" above:"0" doc:"kernel: h in exp(-d²/h²), which is cut at 3h."`
	Path      string     `json:"path,omitempty" doc:"file: a .gal or .gwt file."`
	Islands   string     `json:"islands" default:"nearest" enum:"nearest|keep|error" doc:"What to do with rows that have no neighbour."`
	Covariate *Covariate `json:"covariate,omitempty" doc:"Also link rows whose covariates are alike."`
}

// Covariate is the covariate graph.
type Covariate struct {
	K       int      `json:"k" default:"5" min:"1" doc:"The number of alike rows."`
	Share   float64  `json:"share" default:"0.5" min:"0" max:"1" doc:"The weight of those links; spatial ones have the rest."`
	Columns []string `json:"columns,omitempty" doc:"The terms to compare. Else all of the model's."`
}

// Model is the regression. A from tag takes the key's default or its choices from package model.
type Model struct {
	Family     string   `json:"family" required:"true" from:"family" doc:"The distribution of the response; auto chooses by its values."`
	Response   string   `json:"response" required:"true" doc:"The column or expression to explain. Rows where it is empty are predicted."`
	Covariates []string `json:"covariates,omitempty" doc:"Terms with a coefficient in each cluster: columns or expressions."`
	Shared     []string `json:"shared,omitempty" doc:"Further terms with one coefficient for all clusters."`
	Smooth     []string `json:"smooth,omitempty" doc:"Further terms with a spline in each cluster."`
	Exposure   string   `json:"exposure,omitempty" doc:"Count families: a column or expression, or $area_km2 for the true area."`
	Offset     string   `json:"offset,omitempty" doc:"A column or expression added to the linear predictor."`
	Trials     string   `json:"trials,omitempty" doc:"binomial: the column of trials. Else each row is one."`
	Weights    string   `json:"weights,omitempty" doc:"A column or expression of prior weights, above 0."`

	Standardize bool   `json:"standardize" doc:"Report coefficients per sample standard deviation."`
	Method      string `json:"method" from:"method" doc:"How coefficients vary over space."`
	Groups      Groups `json:"groups" from:"groups" doc:"The numbers of clusters to try: 7, [5, 10] or {from: 1, to: 15}. Version 2: auto."`
	Criterion   string `json:"criterion" from:"criterion" enum:"bic|aic|cv" doc:"What chooses among groups and lambda."`
	Search      string `json:"search" from:"search" enum:"thorough|paper" doc:"paper is the published model and algorithm."`
	Start       string `json:"start,omitempty" doc:"A column of starting labels, which replaces groups."`

	MinClusterSize int       `json:"min_cluster_size,omitempty" min:"1" doc:"The fewest rows of a cluster. Else three for each parameter, and at least 10."`
	Contiguous     bool      `json:"contiguous,omitempty" doc:"Make each cluster one connected piece."`
	MinTotal       *MinTotal `json:"min_total,omitempty" doc:"The least sum of a column in a cluster."`

	Phi           Tunable `json:"phi" from:"phi" min:"0" doc:"The reward for neighbours that share a cluster. Version 2: auto."`
	Delta         float64 `json:"delta" from:"delta" above:"0" doc:"The sharpness of mixing weights."`
	Tolerance     float64 `json:"tolerance" from:"tolerance" above:"0" doc:"The change in parameters at which to stop."`
	MaxIterations int     `json:"max_iterations" from:"max_iterations" min:"1" doc:"The most rounds of fitting."`

	Background []string `json:"background,omitempty" enum:"auto|none|surface|fine|areas|curves|season|recent" doc:"What all clusters share. Version 2: auto, which is every part."`
	Outliers   string   `json:"outliers,omitempty" enum:"downweight|keep" doc:"What to do with outlying rows. Version 2: downweight."`
	Shrinkage  string   `json:"shrinkage,omitempty" enum:"auto|none" doc:"Pull the clusters' slopes together as far as the data say. Version 2: auto."`
	Interval   float64  `json:"interval,omitempty" zero:"none" min:"0" below:"1" doc:"The level of prediction intervals, or none. Version 2: 0.9."`

	Penalty       *Penalty `json:"penalty,omitempty" doc:"Shrink or select the covariates."`
	Extrapolation string   `json:"extrapolation,omitempty" default:"clamp" enum:"clamp|linear" doc:"Count families: what to do with new rows beyond the fitted range. Version 2: left to the model."`
	GWR           GWR      `json:"gwr" doc:"The window of method gwr, and of gwr as a rival."`
	MGWR          *MGWR    `json:"mgwr,omitempty" doc:"The windows of method mgwr, and of mgwr as a rival."`
	AlignWith     string   `json:"align_with,omitempty" doc:"An earlier run's model file, whose cluster numbers to keep."`
}

// MinTotal bounds the clusters from below.
type MinTotal struct {
	Column string  `json:"column" required:"true" doc:"The column to sum, such as the population."`
	Value  float64 `json:"value" required:"true" above:"0" doc:"The least sum."`
}

// Penalty acts on the covariates' slopes.
type Penalty struct {
	Type   string `json:"type" required:"true" enum:"lasso|group_lasso|ridge" doc:"The kind of penalty."`
	Lambda Lambda `json:"lambda,omitempty" doc:"Its strength: auto, a number or a list."`
}

// GWR is a window.
type GWR struct {
	Kernel    string  `json:"kernel" from:"kernel" enum:"bisquare|gaussian|scalable" doc:"The weight function."`
	Neighbors int     `json:"neighbors,omitempty" min:"2" doc:"An adaptive window of this many rows."`
	Bandwidth float64 `json:"bandwidth,omitempty" above:"0" doc:"A fixed window, in metres or planar units."`
	Fixed     bool    `json:"fixed,omitempty" doc:"With neither given: choose a bandwidth, not a number of neighbours."`
}

// MGWR is a window for each term.
type MGWR struct {
	Neighbors []int `json:"neighbors,omitempty" zero:"auto" min:"0" doc:"The rows in each window: the intercept's, then each term's, or one number for all."`
}

// Bootstrap is the parametric bootstrap.
type Bootstrap struct {
	Replicates int     `json:"replicates" default:"200" min:"2" max:"1000000" doc:"The number of refits."`
	Level      float64 `json:"level" default:"0.95" above:"0" below:"1" doc:"The intervals' coverage."`
}

// Validate says which rows to hold out.
type Validate struct {
	Folds      int      `json:"folds" default:"10" min:"1" doc:"The number of folds; forward: the most periods to hold out."`
	Scheme     string   `json:"scheme" default:"random" enum:"random|spatial|forward" doc:"Hold out scattered rows, blocks of the map, or a panel's later periods."`
	FoldColumn string   `json:"fold_column,omitempty" doc:"A column that gives each row's fold, instead."`
	Holdout    int      `json:"holdout,omitempty" min:"1" doc:"Hold out this many rows once, instead."`
	Horizon    int      `json:"horizon,omitempty" min:"1" max:"1000" doc:"forward: how many periods ahead to forecast. Else 1."`
	Compare    []string `json:"compare,omitempty" from:"rivals" doc:"Rivals to score on the same folds: global, naive or any method. forward: naive."`
}

// Evidence is the tests of the map.
type Evidence struct {
	Alpha float64 `json:"alpha" default:"0.05" above:"0" below:"1" doc:"The tests' level, and the false-discovery rate of the signs."`
}

// Label is how a term reads in the report, in legends and in QGIS.
type Label struct {
	Label string  `json:"label,omitempty" doc:"The name to show."`
	Unit  string  `json:"unit,omitempty" doc:"Its unit, such as per km2."`
	Per   float64 `json:"per,omitempty" above:"0" doc:"The step for which its effect is stated. Else a round one near its spread."`
}

// Output lists the files to write.
type Output struct {
	Layers       []string `json:"layers,omitempty" doc:"Result layers: .gpkg, .shp, .geojson, .geojsonl, .csv or .parquet."`
	Summary      string   `json:"summary,omitempty" doc:"The JSON record of the study."`
	Report       string   `json:"report,omitempty" doc:"A self-contained HTML report."`
	Regions      string   `json:"regions,omitempty" doc:"A layer with one dissolved feature for each cluster."`
	Model        string   `json:"model,omitempty" doc:"The fitted model, for predict and align_with."`
	Weights      string   `json:"weights,omitempty" doc:"The neighbour graph, as .gal or .gwt."`
	Coefficients string   `json:"coefficients,omitempty" doc:"The table of coefficients, as .csv."`
	Totals       *Totals  `json:"totals,omitempty" doc:"Sums for larger districts and for periods, with intervals."`
	Figures      string   `json:"figures,omitempty" doc:"A folder for the report's maps and charts, as SVG."`
	RFC7946      bool     `json:"rfc7946,omitempty" doc:"Reproject GeoJSON to WGS 84."`

	Labels Labels `json:"labels,omitempty" doc:"Readable names and units, by term, response or exposure."`
}

// Execution says where tasks run.
type Execution struct {
	Engine     string `json:"engine" default:"local" enum:"local|slurm" doc:"This machine, or Slurm job arrays."`
	Checkpoint string `json:"checkpoint,omitempty" doc:"A folder of finished tasks, from which a rerun continues."`
	Slurm      Slurm  `json:"slurm" doc:"The jobs of engine slurm."`
}

// Slurm describes the jobs.
type Slurm struct {
	Partition   string   `json:"partition,omitempty" doc:"The partition."`
	Account     string   `json:"account,omitempty" doc:"The account to charge."`
	Time        string   `json:"time,omitempty" doc:"Each job's time limit, as sbatch takes it."`
	Memory      string   `json:"memory,omitempty" doc:"Each job's memory, such as 4G."`
	CPUs        int      `json:"cpus,omitempty" min:"1" doc:"Each job's processors."`
	Concurrency int      `json:"concurrency,omitempty" min:"1" doc:"The most jobs that run at once."`
	Jobs        int      `json:"jobs,omitempty" min:"1" doc:"The most jobs in one array."`
	Retries     int      `json:"retries" default:"2" min:"0" max:"100" doc:"How often tasks with no result are submitted again."`
	Options     []string `json:"options,omitempty" doc:"More arguments for sbatch."`
}
