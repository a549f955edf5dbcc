package gis

import (
	"fmt"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/project"
)

// Transform takes coordinates from one system to another. It is safe to use in parallel.
type Transform struct{ steps []func(orb.Point) orb.Point }

// NewTransform fails if either system cannot be placed on the earth, or if
// their datums differ by an amount that is not known.
func NewTransform(from, to CRS) (*Transform, error) {
	a, b := from.get(), to.get()
	if from.String() == to.String() || a.Code != 0 && a.Code == b.Code {
		return &Transform{}, nil
	}
	for _, crs := range []CRS{from, to} {
		if err := crs.checkLocatable(); err != nil {
			return nil, fmt.Errorf("cannot convert from %s to %s: %w", a.Name, b.Name, err)
		}
	}
	x, y := a.datum, b.datum
	// Two definitions of one datum need no shift, unless each says where it lies.
	unshifted := x.Ellipsoid == y.Ellipsoid && x.Datum == y.Datum && (x.ownShift == nil || y.ownShift == nil)
	if !unshifted && (x.shift() == nil || y.shift() == nil) {
		return nil, fmt.Errorf("cannot convert from %s to %s: the shift between their datums is not known; "+
			"give a code or a WKT with TOWGS84, or reproject one layer with ogr2ogr -t_srs", a.Name, b.Name)
	}
	unshifted = unshifted || *x.shift() == *y.shift() && sameEllipsoid(x.Ellipsoid, y.Ellipsoid)
	if unshifted && x.Ellipsoid == y.Ellipsoid && x.Meridian == y.Meridian && a.sameGrid(b) {
		return &Transform{}, nil
	}
	t := &Transform{steps: []func(orb.Point) orb.Point{a.projection().Inverse, b.projection().Forward}}
	if !unshifted {
		t.steps = slices.Insert(t.steps, 1, func(p orb.Point) orb.Point {
			return y.Ellipsoid.Geodetic(y.shift().Undo(x.shift().Apply(x.Ellipsoid.Geocentric(p))))
		})
	}
	return t, nil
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
