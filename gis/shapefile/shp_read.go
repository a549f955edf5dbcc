package shapefile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/fault"
)

const (
	fileCode     = 9994
	headerLength = 100

	nullShape       = 0
	pointShape      = 1
	lineShape       = 3
	polygonShape    = 5
	multiPointShape = 8
	withZ           = 10 // added to a type; twice that adds measures only
)

var (
	little = binary.LittleEndian
	big    = binary.BigEndian
)

func readShapes(l *gis.Layer, shp *part, index []byte) error {
	file, err := shp.open()
	if err != nil {
		return err
	}
	defer file.Close()
	in, header := bufio.NewReaderSize(file, 1<<16), make([]byte, headerLength)
	if _, err := io.ReadFull(in, header); err != nil || big.Uint32(header) != fileCode {
		return fault.Data.Errorf("%s is not a shapefile, or is truncated within its header", shp.name)
	}
	length := 2 * int64(big.Uint32(header[24:]))
	if length > shp.size {
		return fault.Data.Errorf("%s is truncated: its header says %d bytes, and it has %d", shp.name, length, shp.size)
	}
	records := recordReader{in: in, at: headerLength, size: shp.size}
	offsets := indexOffsets(index)
	if !slices.IsSorted(offsets) {
		// An editor has moved changed shapes to the end, so the file must be held.
		if records.held, err = shp.content(); err != nil {
			return err
		}
	}
	l.Geometry = make([]orb.Geometry, 0, len(offsets))
	for row := 0; row < len(offsets) || offsets == nil && records.at+8 <= length; row++ {
		offset := records.at
		if offsets != nil {
			offset = offsets[row]
		}
		content, err := records.read(offset)
		var g orb.Geometry
		var heights []float64
		if err == nil {
			g, heights, err = decodeShape(content)
		}
		if err = errors.Join(err, gis.CheckSize(row, 0)); err != nil {
			return fault.Data.Errorf("%s, shape %d at byte %d: %w", shp.name, row+1, offset, err)
		}
		shape.Store(&l.Geometry, &l.Z, g, heights)
	}
	return nil
}

// indexOffsets returns where each record starts, or nil if the .shx is absent or not whole.
func indexOffsets(index []byte) (offsets []int64) {
	if len(index) < headerLength || 2*int64(big.Uint32(index[24:])) != int64(len(index)) {
		return nil
	}
	for at := headerLength; at+8 <= len(index); at += 8 {
		offsets = append(offsets, 2*int64(big.Uint32(index[at:])))
	}
	return offsets
}

type recordReader struct {
	in       *bufio.Reader
	at, size int64
	held     []byte
	buffer   []byte
}

var errShort = errors.New("the record is truncated or damaged")

func (r *recordReader) read(offset int64) ([]byte, error) {
	if r.held != nil && offset < int64(len(r.held)) {
		r.in.Reset(bytes.NewReader(r.held[offset:]))
		r.at = offset
	}
	if _, err := r.in.Discard(int(offset - r.at)); err != nil {
		return nil, errShort
	}
	header, err := r.in.Peek(8)
	if err != nil {
		return nil, errShort
	}
	length := 8 + 2*int64(big.Uint32(header[4:]))
	if r.at = offset + length; r.at > r.size || length > gis.MaxValueBytes {
		return nil, errShort
	}
	r.buffer = slices.Grow(r.buffer[:0], int(length))[:length]
	if _, err := io.ReadFull(r.in, r.buffer); err != nil {
		return nil, errors.Join(errShort, err)
	}
	return r.buffer[8:], nil
}

func float(b []byte) float64 { return math.Float64frombits(little.Uint64(b)) }

func decodeShape(content []byte) (g orb.Geometry, heights []float64, err error) {
	if len(content) < 4 || little.Uint32(content) == nullShape {
		return nil, nil, nil
	}
	code := little.Uint32(content)
	kind, parts, count, at, rangeLength := code%withZ, int64(0), int64(1), int64(4), int64(16)
	switch {
	case code >= 3*withZ || kind != pointShape && kind != multiPointShape && kind != lineShape && kind != polygonShape:
		return nil, nil, fmt.Errorf("shape type %d is not a point, line or polygon", code)
	case kind == pointShape:
		rangeLength = 0
	case kind == multiPointShape && len(content) >= 40:
		count, at = int64(little.Uint32(content[36:])), 40
	case len(content) >= 44:
		parts, count = int64(little.Uint32(content[36:])), int64(little.Uint32(content[40:]))
		at = 44 + 4*parts
	default:
		return nil, nil, errShort
	}
	end := at + 16*count
	if code/withZ == 1 {
		end += rangeLength + 8*count
		heights = []float64{}
	}
	if end > int64(len(content)) {
		return nil, nil, errShort
	}
	points := make([]orb.Point, count)
	for i := range count {
		points[i] = orb.Point{float(content[at+16*i:]), float(content[at+16*i+8:])}
		if heights != nil {
			heights = append(heights, float(content[end-8*(count-i):]))
		}
		// Some programs write an empty point as NaN, or as the most negative number.
		if !(math.Abs(points[i][0]) < 1e38 && math.Abs(points[i][1]) < 1e38) {
			if kind == pointShape {
				return nil, nil, nil
			}
			return nil, nil, errors.New("a coordinate is not a finite number")
		}
	}
	switch {
	case count == 0:
		return nil, nil, nil
	case kind == pointShape:
		return points[0], heights, nil
	case kind == multiPointShape:
		return orb.MultiPoint(points), heights, nil
	}
	paths, err := splitParts(content[44:at], points, heights)
	if err != nil {
		return nil, nil, err
	}
	if kind == polygonShape {
		g, heights = assemble(paths)
		return g, heights, nil
	}
	lines := make(orb.MultiLineString, len(paths))
	for i, path := range paths {
		lines[i] = path.points
	}
	if len(lines) == 1 {
		return lines[0], heights, nil
	}
	return lines, heights, nil
}

type stroke struct {
	points  []orb.Point
	heights []float64
}

func splitParts(starts []byte, points []orb.Point, heights []float64) (paths []stroke, err error) {
	for at := 0; at < len(starts); at += 4 {
		from, to := int(little.Uint32(starts[at:])), len(points)
		if at+4 < len(starts) {
			to = int(little.Uint32(starts[at+4:]))
		}
		if from > to || to > len(points) || at == 0 && from != 0 {
			return nil, errShort
		}
		if p := (stroke{points: points[from:to:to]}); from < to {
			if heights != nil {
				p.heights = heights[from:to:to]
			}
			paths = append(paths, p)
		}
	}
	if paths == nil {
		return nil, errShort
	}
	return paths, nil
}

// assemble sorts rings into polygons and holes by which lies inside which, since
// real files do not keep the rule that holes wind the other way.
func assemble(rings []stroke) (orb.Geometry, []float64) {
	for i, r := range rings {
		if r.points[0] != r.points[len(r.points)-1] {
			rings[i] = stroke{append(r.points, r.points[0]), append(r.heights, r.heights[:min(len(r.heights), 1)]...)}
		}
	}
	if len(rings) == 1 {
		return orb.Polygon{rings[0].points}, rings[0].heights
	}
	shells := findShells(rings)
	var polygons orb.MultiPolygon
	var heights []float64
	holes := make([][]int, len(rings))
	for i, shell := range shells {
		if shell != i {
			holes[shell] = append(holes[shell], i)
		}
	}
	for i, shell := range shells {
		if shell == i {
			var polygon orb.Polygon
			for _, member := range append([]int{i}, holes[i]...) {
				polygon, heights = append(polygon, rings[member].points), append(heights, rings[member].heights...)
			}
			polygons = append(polygons, polygon)
		}
	}
	if len(polygons) == 1 {
		return polygons[0], heights
	}
	return polygons, heights
}

// findShells returns the outer ring that each ring belongs to.
func findShells(rings []stroke) []int {
	shells, order := make([]int, len(rings)), make([]int, len(rings))
	areas, boxes := make([]float64, len(rings)), make([]orb.Bound, len(rings))
	for i, r := range rings {
		shells[i], order[i], areas[i], boxes[i] = i, i, math.Abs(planar.Area(orb.Ring(r.points))), orb.Ring(r.points).Bound()
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(areas[b], areas[a]) })
	for rank, i := range order {
		for _, outer := range slices.Backward(order[:rank]) {
			if boxes[outer].Contains(boxes[i].Min) && boxes[outer].Contains(boxes[i].Max) && encloses(rings[outer].points, rings[i].points) {
				if shells[outer] == outer {
					shells[i] = outer
				}
				break
			}
		}
	}
	return shells
}

// encloses tries a few vertices, since one may merely touch the outer ring.
func encloses(outer, inner orb.Ring) bool {
	for at := 0; at < len(inner); at += 1 + len(inner)/8 {
		if !gis.Covers(orb.Polygon{outer}, inner[at]) {
			return false
		}
	}
	return true
}
