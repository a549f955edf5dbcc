package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/survey"
)

// Sketch is what the user already knows of a study. Only Layer is required.
type Sketch struct {
	Layer      string // the path, as the study file should have it
	Read       gis.ReadOptions
	Response   string
	Covariates []string
	Exposure   string
}

const starterText = `# A starter study of {{yaml .Layer}}: {{.Rows}} rows. Paths are relative to this file.
{{- if not .Response}}
# Name the response below. Then: scrpipe check study.yaml && scrpipe run study.yaml
{{- end}}
version: 2
seed: 1

input:
  path: {{yaml .Layer}}
{{- with .Read.Layer}}
  layer: {{yaml .}}{{end}}
{{- with .Read.Encoding}}
  encoding: {{yaml .}}{{end}}
{{- with .ID}}
  id: {{yaml .}}   # names {{if $.Time}}the places{{else}}rows in messages{{end}}{{end}}
{{- if .Dissolve}}
  dissolve: true   # some areas come as several rows; make one of each{{end}}
{{- with .Time}}
  time: {{yaml .}}   # each place has a row for each period
  # forecast: 1   # the number of later periods to forecast{{end}}
{{- if .Coordinates}}
  coordinates: {{list .Coordinates}}
{{- else if .Table}}
  coordinates:   # required: the columns of x and y, as in [lon, lat]{{end}}
{{- if not .Known}}
  # crs: EPSG:4326   # the file names no coordinate system; without one, x and y are planar{{end}}
{{- with .NA.Marks}}
  na: {{list .}}   # these seem to mean "no data" in {{list $.NA.Columns}}; check that they do{{end}}
{{- with .Zero.Marks}}
  zero: {{list .}}   # {{list $.Zero.Columns}}: counts with dashes and no 0; use na if a dash means "no data"{{end}}

neighbors:
  type: knn   # or distance, kernel, file{{if .Polygons}}; queen or rook for polygons that touch{{end}}
  k: 5

model:
  # Columns of counts: {{list .Counts}}
  # Other numbers: {{list .Measures}}
{{- with .Texts}}
  # Text, which becomes a factor: {{list .}}{{end}}
  response: {{with .Response}}{{yaml .}}{{else}}  # required: the column to explain{{end}}
  family: {{.Family}}   # negbin or poisson for counts, gaussian for measurements, binomial for yes or no, or auto
  covariates: {{list .Covariates}}   # as in [income, log(density), "a:b"]; with none, clusters differ in level only
{{- with .Exposure}}
  {{if not $.Exposed}}# {{end}}exposure: {{yaml .}}   # for counts: model them {{$.Per}}{{end}}
  method: scr   # or {{.Methods}}
  groups: auto   # as many clusters as the data support; or 7, or {from: 1, to: 15}

{{if not .Covariates}}# {{end}}evidence: {alpha: 0.05}   # tests whether and how the covariates' slopes vary
{{if .Counted}}risk: {level: 0.95}   # each place's own smoothed rate, its interval, and the chance that it is high
{{else if not .Response}}# risk: {level: 0.95}   # for counts: each place's own smoothed rate, with its interval
{{end}}
{{- if .Covariates}}# scenarios: {lower: {COLUMN: COLUMN * 0.9}}   # what would change if a column had other values
{{end}}
output:
  layers: [{{yaml (print .Stem "-out/" .Stem ".gpkg")}}]   # also .shp, .geojson, .csv, .parquet
  summary: {{yaml (print .Stem "-out/summary.json")}}
  report: {{yaml (print .Stem "-out/report.html")}}
`

var plainYAML = regexp.MustCompile(`^([\pL_./$][\pL\pN_./-]*|-?\d+(\.\d+)?)$`)

func yamlText(text string) string {
	if plainYAML.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strings.ReplaceAll(fmt.Sprintf("%q", text), "${", "$${")
}

func yamlList(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = yamlText(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// starter is what the template shows.
type starter struct {
	Sketch
	*survey.Survey
	Stem, Family, Methods  string
	Rows                   int
	Known, Table, Polygons bool
	Dissolve, Counted      bool
	NA, Zero               markList
	Exposed                bool   // the exposure is in force, and not just a comment
	Per                    string // what the exposure makes of the counts
}

// markList is the value of a key, with the columns that call for it.
type markList struct{ Marks, Columns []string }

// Suspicions lists what looks wrong in a layer, such as codes for no data or an area in several rows.
// Each names the place and the key of a study that settles it.
func Suspicions(ctx context.Context, l *gis.Layer) (texts []string) {
	for _, doubt := range survey.New(ctx, l).Suspicions {
		texts = append(texts, doubt.Text)
	}
	return texts
}

// Starter returns a commented study file for a layer. Once it names a response, it runs.
func Starter(sketch Sketch) (string, error) {
	l, err := formats.Read(sketch.Layer, sketch.Read)
	if err != nil {
		return "", err
	}
	others := slices.DeleteFunc(catalog.MethodNames(), func(name string) bool { return name == string(model.SCR) })
	s := starter{
		Sketch: sketch, Survey: survey.New(context.Background(), l),
		Stem:   stem(strings.TrimSuffix(sketch.Layer, ".gz")),
		Family: config.AutoFamily, Methods: strings.Join(others, ", "), Rows: l.Rows,
		Known: l.CRS.Known(), Table: l.Geometry == nil, Polygons: sheet.HasPolygons(l),
	}
	s.Layer = filepath.ToSlash(s.Layer)
	if err := s.chooseFamily(l); err != nil {
		return "", err
	}
	s.chooseExposure(l)
	if err := s.settleSuspicions(); err != nil {
		return "", err
	}
	var text strings.Builder
	functions := template.FuncMap{"yaml": yamlText, "list": yamlList}
	err = template.Must(template.New("starter").Funcs(functions).Parse(starterText)).Execute(&text, s)
	return text.String(), err
}

func (s *starter) chooseFamily(l *gis.Layer) error {
	if s.Response == "" {
		return nil
	}
	c, err := l.Find(s.Response)
	if err != nil {
		// An expression keeps family auto.
		_, err = s.Reads("--response", s.Response)
		return err
	}
	if _, err := c.Numbers(); err != nil && slices.Contains(s.Texts, c.Name) {
		return fault.Data.Errorf("%s: column %s (--response): %w", l.Path, c.Name, err)
	}
	family := s.FamilyOf(c.Name)
	if s.Exposure != "" && family == model.Gaussian {
		return fault.Data.Errorf("--exposure is for counts, and %s holds other numbers", c.Name)
	}
	if s.Exposure != "" {
		family = model.NegBinomial
	}
	s.Family, s.Counted = string(family), family != model.Gaussian
	return nil
}

// chooseExposure prefers the people at risk to the area, where the layer has both.
func (s *starter) chooseExposure(l *gis.Layer) {
	s.Exposed = s.Exposure != "" || s.Family == string(model.NegBinomial)
	s.Exposure = cmp.Or(s.Exposure, s.Population(s.Response))
	s.Per = "per unit of this"
	if _, err := gis.NewAreaMeasure(l.CRS); s.Exposure == "" && s.Polygons && err == nil {
		s.Exposure, s.Per = sheet.AreaColumn, "per km² of each polygon"
	}
}

// settleSuspicions writes the keys for the columns that the study reads, or for all while it names no covariates.
func (s *starter) settleSuspicions() error {
	var used []string
	for i, text := range append([]string{s.Response, s.Exposure}, s.Covariates...) {
		if text == "" {
			continue
		}
		names, err := s.Reads([]string{"--response", "--exposure", "--covariates"}[min(i, 2)], text)
		if err != nil {
			return err
		}
		used = append(used, names...)
	}
	if len(s.Covariates) == 0 {
		used = slices.Concat(used, s.Counts, s.Measures)
	}
	lists := map[string]*markList{"na": &s.NA, "zero": &s.Zero}
	for _, doubt := range s.Suspicions {
		s.Dissolve = s.Dissolve || doubt.Key == "dissolve"
		list := lists[doubt.Key]
		if list != nil && slices.Contains(used, doubt.Column) && !s.Harms(doubt, used) {
			list.Marks = slices.Compact(slices.Sorted(slices.Values(append(list.Marks, doubt.Marks...))))
			list.Columns = append(list.Columns, doubt.Column)
		}
	}
	return nil
}
