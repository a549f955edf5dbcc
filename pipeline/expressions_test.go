package pipeline_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/pipeline"
)

// regressionTable has no relation that is exact, so that every weight and row matters.
func regressionTable() string {
	rng := rand.New(rand.NewPCG(1, 2))
	text := "east,north,a,b,pop,homes,kind,zone,price,crimes\n"
	for i := range 240 {
		a, b, pop := 1+3*rng.Float64(), 1+rng.Float64(), rng.IntN(900)-30
		kind, zone := []string{"shop", "home", "park"}[rng.IntN(3)], []string{"inner", "outer"}[rng.IntN(2)]
		price := math.Exp(0.3*a - 0.2*a*b + 0.3*rng.NormFloat64())
		crimes := int(float64(max(pop, 0)) / 50 * math.Exp(0.2*a*b) * rng.ExpFloat64())
		text += fmt.Sprintf("%d,%d,%.3f,%.3f,%d,%d,%s,%s,%.4f,%d\n",
			i%16, i/16, a, b, pop, 1+rng.IntN(9), kind, zone, price, crimes)
	}
	return text
}

func TestExpressionsMatchR(t *testing.T) {
	rscript := testenv.Program(t, "Rscript")
	d := newDesk(t, `
input: {path: t.csv, where: pop > 0 and not (kind == "park" and a > 3.5), derive: {ratio: a / b}}
model: {groups: 1, family: gaussian, response: log(price)}
output: {layers: [r.csv]}`, "t.csv", regressionTable())
	counts := []string{"model.family=negbin", "model.response=crimes", "model.exposure=pop / 1000"}
	studies := []struct {
		fit, covariates string
		keys            []string
	}{
		{"lm(log(price) ~ a + b + a:b + I(a^2) + log(a / b), d)", `[a, b, "a:b", a^2, log(ratio)]`, nil},
		{"lm(log(price) ~ a + kind + a:kind, d, weights = homes)", `[a, kind, "a:kind"]`,
			[]string{"model.weights=homes"}},
		{"lm(log(price) ~ a:kind + b:zone + I(b > 1.5), d)", `["a:kind", "b:zone", b > 1.5]`, nil},
		{"lm(log(price) ~ kind * zone + offset(a / 10), d)", `[kind, zone, "kind:zone"]`,
			[]string{"model.offset=a / 10"}},
		{"lm(log(price) ~ kind:zone, d)", `["kind:zone"]`, nil},
		{"lm(log(price) ~ zone + zone:kind + a:zone + a:kind, d)", `[zone, "zone:kind", "a:zone", "a:kind"]`, nil},
		{"nb(crimes ~ a + b + a:b + I(a / b) + offset(log(pop / 1000)), d)", `[a, b, "a:b", a / b]`, counts},
		{"nb(crimes ~ I(a^2) + zone + b:zone + offset(log(pop / 1000)), d, weights = sqrt(homes))",
			`[a^2, zone, "b:zone"]`, append([]string{"model.weights=sqrt(homes)"}, counts...)},
	}
	script := `d <- subset(read.csv("t.csv"), pop > 0 & !(kind == "park" & a > 3.5))
		nb <- MASS::glm.nb; formals(nb)$control <- glm.control(1e-12, 200)`
	for _, study := range studies {
		script += "\ncat(sprintf('%.12g', sort(coef(" + study.fit + "))), '\\n')"
	}
	command := exec.CommandContext(t.Context(), rscript, "-")
	command.Dir, command.Stdin = d.dir, strings.NewReader(script+"\n")
	lines := strings.Split(string(must(command.Output())(t)), "\n")
	for i, study := range studies {
		var got []float64
		for _, c := range d.run(append(study.keys, "model.covariates="+study.covariates)...).Clusters[0].Coefficients {
			got = append(got, float64(c.Value))
		}
		slices.Sort(got)
		same := func(x float64, text string) bool { return math.Abs(x-must(strconv.ParseFloat(text, 64))(t)) < 1e-6 }
		if !slices.EqualFunc(got, strings.Fields(lines[i]), same) {
			t.Errorf("%s: got %v, want %s", study.fit, got, lines[i])
		}
	}
}

func TestSavedModelRepeatsItsExpressions(t *testing.T) {
	d := newDesk(t, `
input: {path: t.csv, na: [-9], where: pop > 0, derive: {ratio: a / b, logged: log(price)}}
model: {groups: 1, family: gaussian, response: logged, weights: homes, covariates: [ratio^2, kind, "a:kind"]}
output: {layers: [r.csv], model: m.json}`, "t.csv", regressionTable(),
		"new.csv", "east,north,a,b,kind,pop\n1,1,3,2,SHOP,5\n1,1,3,0,shop,5\n1,1,-9,2,shop,5\n1,1,3,2,shop,0\n")
	b := d.run().Clusters[0].Coefficients
	predict := func(input, where string) {
		request := pipeline.Prediction{Model: d.path("m.json"), Input: d.path(input),
			Outputs: []string{d.path("p.csv")}, Where: where}
		must(pipeline.Predict(t.Context(), request, pipeline.Options{}))(t)
	}
	for _, own := range []string{"t.csv", "r.csv"} {
		predict(own, "")
		if own == "t.csv" && d.read("p.csv") != d.read("r.csv") {
			t.Error("the study's own layer comes out otherwise")
		}
		d.expect("p.csv", "ratio", strings.Join(d.column("r.csv", "ratio"), "|"))
	}
	predict("new.csv", "")
	d.expect("p.csv", "note", "|a / b is undefined, as the / at character 3 divides by 0|a is missing|input.where "+
		"leaves it out")
	want := b.Get("intercept") + 2.25*b.Get("ratio^2") + b.Get("kind_shop") + 3*b.Get("a:kind_shop")
	near(t, "the prediction", want, must(strconv.ParseFloat(d.column("p.csv", "fitted")[0], 64))(t), 1e-9)
	predict("new.csv", "true")
	d.expect("p.csv", "status", "predicted|skipped|skipped|predicted")
}
