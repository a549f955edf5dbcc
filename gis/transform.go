package gis

import (
	"fmt"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/project"
	"github.com/wroge/wgs84"
)

// Transform takes coordinates from one system to another. It is safe to use in parallel.
type Transform struct{ steps []func(orb.Point) orb.Point }

// NewTransform fails if either system cannot be placed on the earth, or if
// their datums differ by an amount that is not known.
func NewTransform(from, to CRS) (*Transform, error) {
	a, b := from.get(), to.get()
	if from.String() == to.String() || a.sameAs(b) || a.code != 0 && a.code == b.code {
		return &Transform{}, nil
	}
	for _, crs := range []CRS{from, to} {
		if err := crs.locatable(); err != nil {
			return nil, fmt.Errorf("cannot convert from %s to %s: %w", a.name, b.name, err)
		}
	}
	t := &Transform{steps: []func(orb.Point) orb.Point{a.projection().Inverse, b.projection().Forward}}
	x, y := a.datum, b.datum
	if x.Ellipsoid == y.Ellipsoid && x.Datum == y.Datum {
		return t, nil
	}
	if x.toWGS84 == nil || y.toWGS84 == nil {
		return nil, fmt.Errorf("cannot convert from %s to %s: the shift between their datums is not known", a.name, b.name)
	}
	if *x.toWGS84 != *y.toWGS84 {
		shift := x.helmert().LonLat().To(y.helmert().LonLat())
		t.steps = slices.Insert(t.steps, 1, func(p orb.Point) orb.Point {
			p[0], p[1], _ = shift(p[0], p[1], 0)
			return p
		})
	}
	return t, nil
}

func (d *datum) helmert() wgs84.Datum {
	s := d.toWGS84
	return wgs84.Helmert(d.Ellipsoid.A, d.Ellipsoid.InverseFlattening, s[0], s[1], s[2], s[3], s[4], s[5], s[6])
}

// Point converts one point.
func (t *Transform) Point(p orb.Point) orb.Point {
	for _, step := range t.steps {
		p = step(p)
	}
	return p
}

// Geometry converts a shape and leaves the original alone.
func (t *Transform) Geometry(g orb.Geometry) orb.Geometry {
	if g == nil || t.steps == nil {
		return g
	}
	return project.Geometry(orb.Clone(g), t.Point)
}
