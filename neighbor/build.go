package neighbor

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// Type names a rule for who is a neighbour.
type Type string

// The rules.
const (
	KNN      Type = "knn"      // the K nearest rows
	Queen    Type = "queen"    // polygons that come within Snap
	Rook     Type = "rook"     // polygons that do so along a stretch of border
	Distance Type = "distance" // rows within Radius
	Kernel   Type = "kernel"   // weights exp(-d²/Bandwidth²), cut at three bandwidths
	File     Type = "file"     // the edges of Given
)

// Islands says what becomes of a row with no neighbour. The empty policy is LinkNearest.
type Islands string

// The policies.
const (
	LinkNearest   Islands = "nearest"
	KeepIslands   Islands = "keep"
	RefuseIslands Islands = "error"
)

// Covariate adds the K rows most alike in their covariates: the graph becomes
// Share of those links plus 1 - Share of the spatial ones.
type Covariate struct {
	K     int     `json:"k"`
	Share float64 `json:"share"`
}

func (c *Covariate) valid() bool { return c.K >= 1 && c.Share >= 0 && c.Share <= 1 }

// Spec says which graph to build.
type Spec struct {
	Type      Type       `json:"type"`
	K         int        `json:"k,omitempty"`
	Snap      float64    `json:"snap,omitempty"`
	Radius    float64    `json:"radius,omitempty"`
	Bandwidth float64    `json:"bandwidth,omitempty"`
	Islands   Islands    `json:"islands,omitempty"`
	Covariate *Covariate `json:"covariate,omitempty"`
	Given     *Graph     `json:"-"` // File: a graph over all rows of the layer

	snapChosen bool // by WithAutoSnap, so that there is no other to suggest
}

// Sites are the rows of a graph. Only Space is always needed.
type Sites struct {
	Space      *Space
	Shapes     []orb.Geometry // Queen and Rook
	Covariates [][]float64    // by column
	Rows       []int          // File: each site's row in Spec.Given
	// Name describes a site in messages.
	Name func(site int) string

	coverage func() *coverage
}

// pairing is the rows to link from and to; own says that they are the same.
type pairing struct {
	from, to Sites
	own      bool
}

var builders = map[Type]func(context.Context, Spec, pairing) (*Graph, error){
	KNN: nearestEdges, Queen: contiguityEdges, Rook: contiguityEdges,
	Distance: bandEdges, Kernel: kernelEdges, File: givenEdges,
}

// maxEdges keeps a graph and its copies within a few gigabytes.
const maxEdges = 1e8

func checkEdges(count float64) error {
	if count > maxEdges {
		return fault.Config.Errorf("the graph would have about %.0f million links, and the limit is %.0f million; "+
			"lower k, radius or bandwidth", count/1e6, maxEdges/1e6)
	}
	return nil
}

func (s Spec) contiguity() bool { return s.Type == Queen || s.Type == Rook }

func (s Spec) check(sites Sites) error {
	polygonal := func(shape orb.Geometry) (found bool) {
		gis.EachPolygon(shape, func(orb.Polygon) { found = true })
		return found
	}
	switch {
	case builders[s.Type] == nil:
		return fault.Config.Errorf("unknown type of neighbours %q", s.Type)
	case s.Type == KNN && s.K < 1, s.Type == Distance && !(s.Radius > 0),
		s.Type == Kernel && !(s.Bandwidth > 0), s.Snap < 0:
		return fault.Config.Errorf("%s neighbours need a positive size", s.Type)
	case sites.Space == nil || sites.Space.Len() == 0:
		return fault.Data.Errorf("there are no rows to link")
	case s.contiguity() && (len(sites.Shapes) != sites.Space.Len() || !slices.ContainsFunc(sites.Shapes, polygonal)):
		return fault.Data.Errorf("%s neighbours need polygons, and the layer has none; use neighbors.type: knn", s.Type)
	case s.Covariate != nil && (len(sites.Covariates) == 0 || !s.Covariate.valid()):
		return fault.Config.Errorf("covariate neighbours need covariates, a k of at least 1 and a share from 0 to 1")
	}
	return nil
}

// Build links the sites to each other, and returns any warnings.
func Build(ctx context.Context, spec Spec, sites Sites) (*Graph, []string, error) {
	return link(ctx, spec, pairing{sites, sites, true})
}

// Link returns the graph from fresh rows to fitted ones. A fresh row that the
// rule leaves alone is linked to the nearest fitted row.
func Link(ctx context.Context, spec Spec, fitted, fresh Sites) (*Graph, error) {
	if spec.contiguity() && fresh.Shapes == nil {
		fresh.Shapes = make([]orb.Geometry, fresh.Space.Len())
	}
	spec.Islands = LinkNearest
	g, _, err := link(ctx, spec, pairing{fresh, fitted, false})
	return g, err
}

// link returns as soon as the context ends. Building an index takes seconds on a large layer and cannot be
// broken off, so that step is left to finish by itself; it only reads the sites.
func link(ctx context.Context, spec Spec, p pairing) (*Graph, []string, error) {
	var g *Graph
	var warnings []string
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() { done <- err }()
		defer fault.Contain(&err)
		g, warnings, err = linkByRule(ctx, spec, p)
	}()
	select {
	case err := <-done:
		return g, warnings, err
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}

func linkByRule(ctx context.Context, spec Spec, p pairing) (g *Graph, warnings []string, err error) {
	if err := spec.check(p.to); err != nil {
		return nil, nil, err
	}
	p.to.coverage = sync.OnceValue(func() *coverage { return newCoverage(p.to) })
	if g, err = builders[spec.Type](ctx, spec, p); err != nil {
		return nil, nil, err
	}
	var advice string
	if p.own && spec.contiguity() {
		advice, err = suggestSnap(ctx, spec, p.to.coverage())
	} else if p.own && spec.Type == KNN {
		advice, err = warnOfRepeats(ctx, g, spec.K, p.to.Space)
	}
	if err != nil {
		return nil, nil, err
	}
	g, islands, err := settleIslands(g, spec, p)
	if err != nil {
		return nil, nil, err
	}
	warnings = slices.DeleteFunc([]string{advice, islands}, func(w string) bool { return w == "" })
	if spec.Covariate == nil {
		return g, warnings, nil
	}
	alike, err := covariateEdges(ctx, spec.Covariate.K, p)
	if err != nil {
		return nil, nil, err
	}
	return combine(g, 1-spec.Covariate.Share, alike, spec.Covariate.Share), warnings, nil
}

func givenEdges(_ context.Context, spec Spec, p pairing) (*Graph, error) {
	if spec.Given == nil || p.from.Rows == nil || p.to.Rows == nil {
		// Rows of another layer are not in the file, and become islands.
		return &Graph{offsets: make([]int, p.from.Space.Len()+1)}, nil
	}
	return spec.Given.Select(p.from.Rows, p.to.Rows), nil
}

func settleIslands(g *Graph, spec Spec, p pairing) (settled *Graph, warning string, err error) {
	var islands []int
	for row := range g.Len() {
		if g.offsets[row] == g.offsets[row+1] {
			islands = append(islands, row)
		}
	}
	if len(islands) == 0 {
		return g, "", nil
	}
	first := fmt.Sprintf("row %d", islands[0]+1)
	if p.from.Name != nil {
		first = p.from.Name(islands[0])
	}
	found := fmt.Sprintf("islands (locations with no %s neighbour): %d, the first being %s",
		spec.Type, len(islands), first)
	if spec.contiguity() {
		found += "; a larger neighbors.snap may join them"
	}
	switch spec.Islands {
	case RefuseIslands:
		return nil, "", fault.Data.Errorf("%s; or set neighbors.islands to nearest or keep", found)
	case KeepIslands:
		return g, found + "; they were kept, and take their cluster from their own data alone", nil
	}
	bridges := newRows(g.Len(), len(islands))
	for row := range g.Len() {
		if len(islands) > 0 && islands[0] == row {
			islands = islands[1:]
			hits := p.to.Space.Nearest(p.from.Space.Point(row), 2, nil)
			hits = slices.DeleteFunc(hits, func(h Hit) bool { return p.own && int(h.Row) == row })
			if len(hits) > 0 {
				bridges.add(hits[0].Row, 1)
			}
		}
		bridges.endRow()
	}
	if p.own {
		bridges = bridges.Symmetric()
	}
	settled = combine(g, 1, bridges, 2)
	for e, weight := range settled.weights {
		settled.weights[e] = min(weight, 1)
	}
	return settled, found + "; each was linked to its nearest location", nil
}
