package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/internal/task"
)

// The city is laid out on a plan about two units wide, where the river runs
// along y = 0 and the coast along x = 1. The terrain then bends the plan.
var banks = [2]orb.Bound{
	{Min: orb.Point{-1.5, 0}, Max: orb.Point{1, 1.2}},
	{Min: orb.Point{-1.5, -1.2}, Max: orb.Point{1, 0}},
}

var centres = []struct {
	at            orb.Point
	radius, crowd float64
}{
	{orb.Point{0.05, 0.03}, 0.3, 8},
	{orb.Point{0.8, -0.35}, 0.17, 5},
	{orb.Point{-0.65, 0.35}, 0.16, 3.5},
	{orb.Point{0.45, 0.6}, 0.14, 2.5},
}

// bustle is the number of parcels per unit of area, relative to the outskirts.
func bustle(p orb.Point) float64 {
	sum := 1.0
	for _, c := range centres {
		sum += c.crowd * math.Exp(-planar.DistanceSquared(p, c.at)/(2*c.radius*c.radius))
	}
	return sum
}

// remoteness orders sites from the middle outwards. Its contours are the city limits.
func remoteness(p orb.Point) float64 {
	x, y := (p[0]-0.2)/1.35, p[1]
	angle := math.Atan2(y, x)
	return math.Hypot(x, y) * (1 + 0.09*math.Sin(3*angle+1) + 0.05*math.Sin(7*angle))
}

// parcel is one polygon on the plan.
type parcel struct {
	site    orb.Point
	outline []orb.Point // counter-clockwise, not closed
}

// layOut covers the plan with Voronoi cells and keeps the n least remote.
func layOut(ctx context.Context, rng *rand.Rand, n int) ([]parcel, error) {
	perBank := n * 2 / 3
	var sites []orb.Point
	var diagrams [2]*voronoi
	for side, box := range banks {
		sites = sow(rng, sites, box, perBank)
		diagrams[side] = newVoronoi(box, sites[side*perBank:])
	}
	kept := leastRemote(sites, n)
	parcels := make([]parcel, n)
	err := task.Each(ctx, n, 1024, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			parcels[i] = parcel{sites[kept[i]], diagrams[kept[i]/perBank].cell(kept[i] % perBank)}
		}
	})
	if err != nil {
		return nil, err
	}
	matchBanks(parcels)
	return parcels, nil
}

// sow appends count sites that follow the bustle and keep apart, by halving
// the box until each piece holds one.
func sow(rng *rand.Rand, sites []orb.Point, box orb.Bound, count int) []orb.Point {
	if count == 1 {
		return append(sites, within(box, 0.12+0.76*rng.Float64(), 0.12+0.76*rng.Float64()))
	}
	axis := 0
	if box.Top()-box.Bottom() > box.Right()-box.Left() {
		axis = 1
	}
	share := 0.5
	if count < 8 { // few sites do not divide evenly
		share = float64((count+rng.IntN(2))/2) / float64(count)
	}
	share += 0.12 * (rng.Float64() - 0.5)
	low, high := box, box
	low.Max[axis] = within(box, share, share)[axis]
	high.Min[axis] = low.Max[axis]
	a, b := demand(low, count), demand(high, count)
	first := min(max(int(math.Round(float64(count)*a/(a+b))), 1), count-1)
	return sow(rng, sow(rng, sites, low, first), high, count-first)
}

func within(box orb.Bound, across, up float64) orb.Point {
	return orb.Point{box.Left() + across*(box.Right()-box.Left()), box.Bottom() + up*(box.Top()-box.Bottom())}
}

// demand integrates the bustle over a box, on a grid that is finer where more sites are at stake.
func demand(box orb.Bound, sites int) float64 {
	steps := min(1+int(math.Sqrt(float64(sites))/4), 12)
	sum := 0.0
	for i := range steps * steps {
		sum += bustle(within(box, (float64(i%steps)+0.5)/float64(steps), (float64(i/steps)+0.5)/float64(steps)))
	}
	return sum * planar.Area(box) / float64(steps*steps)
}

func leastRemote(sites []orb.Point, n int) []int {
	scores := fill(len(sites), func(i int) float64 { return remoteness(sites[i]) })
	limit := slices.Sorted(slices.Values(scores))[n-1]
	kept := make([]int, 0, n)
	for i, score := range scores {
		if score <= limit && len(kept) < n {
			kept = append(kept, i)
		}
	}
	return kept
}

// matchBanks gives each bank the vertices of the other, so that above the
// river's source, where they touch, no sliver opens when the plan is bent.
func matchBanks(parcels []parcel) {
	var stops []float64
	for _, p := range parcels {
		for _, vertex := range p.outline {
			if vertex[1] == 0 {
				stops = append(stops, vertex[0])
			}
		}
	}
	slices.Sort(stops)
	stops = slices.Compact(stops)
	for i, p := range parcels {
		for k, from := range p.outline {
			if to := p.outline[(k+1)%len(p.outline)]; from[1] == 0 && to[1] == 0 {
				parcels[i].outline = slices.Insert(p.outline, k+1, stopsBetween(stops, from[0], to[0])...)
				break
			}
		}
	}
}

func stopsBetween(stops []float64, from, to float64) []orb.Point {
	first, _ := slices.BinarySearch(stops, min(from, to))
	last, _ := slices.BinarySearch(stops, max(from, to))
	points := fill(max(last-first-1, 0), func(i int) orb.Point { return orb.Point{stops[first+1+i], 0} })
	if from > to {
		slices.Reverse(points)
	}
	return points
}
