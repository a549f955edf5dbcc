package main

import (
	"context"
	"fmt"
)

// tokyoStudy takes the version, the data, and further lines for the model or the study.
const tokyoStudy = `version: %d
input: {path: %q, coordinates: [lon, lat], crs: planar}
neighbors: {type: knn, k: 5}
model:
  family: negbin
  response: crimes
  covariates: [PD, DPD, FD, SH, AYL]
  exposure: area_km2
%s
`

const tokyoData = "data/tokyo/towns2015.csv"

func (b *bench) fitTokyo(ctx context.Context, name string, version int, more string) (usage, error) {
	return b.study(ctx, "tokyo-"+name+".csv", fmt.Sprintf(tokyoStudy, version, b.inShared(tokyoData), more))
}

func (b *bench) tokyoBaseline(ctx context.Context) (usage, error) {
	return b.baseline(ctx, "tokyo-r.json", "data="+b.inShared(tokyoData), "family=negbin", "response=crimes",
		"covariates=PD,DPD,FD,SH,AYL", "coordinates=lon,lat", "exposure=area_km2",
		"groups=1,2,3,4,5,6,7,8,9,10,11,12,13,14,15")
}

func (b *bench) tokyo(ctx context.Context) (results []result, err error) {
	r := reference{name: "R"}
	if r.usage, err = b.tokyoBaseline(ctx); err != nil {
		return nil, err
	}
	for _, c := range []struct {
		name, job string
		version   int
		more      string
		faster    float64
	}{
		{"paper", "version 1, G 1..15, `search: paper`", 1, "  search: paper", 60},
		{"thorough", "version 1, G 1..15, default search", 1, "", 8},
		{"version2", "version 2", 2, "", 10},
	} {
		ours, err := b.fitTokyo(ctx, c.name, c.version, c.more)
		if err != nil {
			return results, err
		}
		results = append(results, compare("Tokyo towns, negbin, "+c.job, ours, r).fasterBy(c.faster))
	}
	return results, nil
}

func (b *bench) evidence(ctx context.Context) ([]result, error) {
	plain, err := b.fitTokyo(ctx, "version2", 2, "")
	if err != nil {
		return nil, err
	}
	weighed, err := b.fitTokyo(ctx, "evidence", 2, "evidence: {alpha: 0.05}")
	if err != nil {
		return nil, err
	}
	const job = "Tokyo towns, negbin, version 2 with `evidence`"
	return []result{compare(job, weighed, reference{"without it", plain}).slowerBy(3)}, nil
}

const mgwrStudy = `input: {path: %q, coordinates: [sx, sy], crs: planar}
model: {family: gaussian, response: y, covariates: [x1, x2], method: mgwr}
`

func (b *bench) mgwr(ctx context.Context) (results []result, err error) {
	for _, scenario := range []int{1, 2} {
		data := b.inShared(fmt.Sprintf("data/sim/s%d_eta06_r1.csv", scenario))
		ours, err := b.study(ctx, fmt.Sprintf("mgwr-%d.csv", scenario), fmt.Sprintf(mgwrStudy, data))
		if err != nil {
			return results, err
		}
		job := fmt.Sprintf("MGWR with standard errors, scenario %d, η = 0.6, 1,000 rows", scenario)
		results = append(results, result{job: job, ours: ours})
	}
	return results, nil
}
