package shapefile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/rings"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/fault"
)

const (
	fileCode           = 9994
	headerLength       = 100
	recordHeaderLength = 8

	nullShape       = 0
	pointShape      = 1
	lineShape       = 3
	polygonShape    = 5
	multiPointShape = 8
	multiPatchShape = 31
	withZ           = 10 // added to a type; twice that adds measures only

	noData = 1e38 // a number of this size stands for none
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
		records.size = int64(len(records.held))
	}
	l.Geometry = make([]orb.Geometry, 0, len(offsets))
	for row := 0; row < len(offsets) || offsets == nil && records.at+recordHeaderLength <= length; row++ {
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
	if err := finish(in); err != nil {
		return fault.Data.Errorf("%s: %w", shp.name, err)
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
	total    int64  // of the bytes returned
	held     []byte // the whole file, where records are out of order
	buffer   []byte
}

var errShort = errors.New("the record is truncated or damaged")

// read returns the content of the record at an offset, which is valid until the next call.
func (r *recordReader) read(offset int64) ([]byte, error) {
	header, err := r.bytes(offset, recordHeaderLength)
	if err != nil {
		return nil, err
	}
	return r.bytes(offset+recordHeaderLength, 2*int64(big.Uint32(header[4:])))
}

func (r *recordReader) bytes(offset, length int64) ([]byte, error) {
	// The total stops an index that lists one large record again and again.
	r.total += length
	if offset+length > r.size || r.total > r.size || length > gis.MaxValueBytes {
		return nil, errShort
	}
	if r.held != nil {
		return r.held[offset : offset+length], nil
	}
	if _, err := r.in.Discard(int(offset - r.at)); err != nil {
		return nil, errShort
	}
	r.at, r.buffer = offset+length, slices.Grow(r.buffer[:0], int(length))[:length]
	if _, err := io.ReadFull(r.in, r.buffer); err != nil {
		return nil, errShort
	}
	return r.buffer, nil
}

func float(b []byte) float64 { return math.Float64frombits(little.Uint64(b)) }

// layout is where a record keeps its vertices.
type layout struct {
	kind      uint32
	count, at int64
	heightsAt int64 // 0 for a flat shape
}

const partsAt = 44 // after the type, the box and two counts

func readLayout(content []byte) (layout, error) {
	code := little.Uint32(content)
	r, rangeLength := layout{kind: code % withZ}, int64(16)
	switch {
	case code == multiPatchShape && len(content) >= partsAt:
		r.kind, r.count = code, int64(little.Uint32(content[40:]))
		r.at = partsAt + 8*int64(little.Uint32(content[36:]))
	case code >= 3*withZ || !slices.Contains([]uint32{pointShape, multiPointShape, lineShape, polygonShape}, r.kind):
		return r, fmt.Errorf("shape type %d is not a point, line or polygon", code)
	case r.kind == pointShape:
		r.count, r.at, rangeLength = 1, 4, 0
	case r.kind == multiPointShape && len(content) >= 40:
		r.count, r.at = int64(little.Uint32(content[36:])), 40
	case len(content) >= partsAt:
		r.count, r.at = int64(little.Uint32(content[40:])), partsAt+4*int64(little.Uint32(content[36:]))
	default:
		return r, errShort
	}
	end := r.at + 16*r.count
	if code/withZ == 1 || code == multiPatchShape {
		r.heightsAt = end + rangeLength
		end = r.heightsAt + 8*r.count
	}
	if end > int64(len(content)) {
		return r, errShort
	}
	return r, nil
}

func (r layout) vertices(content []byte) (s rings.Path, finite bool) {
	s.Points = make([]orb.Point, r.count)
	for i := range r.count {
		p := orb.Point{float(content[r.at+16*i:]), float(content[r.at+16*i+8:])}
		s.Points[i] = p
		if !(math.Abs(p[0]) < noData && math.Abs(p[1]) < noData) {
			return s, false
		}
	}
	if r.heightsAt != 0 {
		s.Heights = make([]float64, r.count)
		for i := range r.count {
			if z := float(content[r.heightsAt+8*i:]); math.Abs(z) < noData {
				s.Heights[i] = z
			}
		}
	}
	return s, true
}

func decodeShape(content []byte) (g orb.Geometry, heights []float64, err error) {
	if len(content) < 4 || little.Uint32(content) == nullShape {
		return nil, nil, nil
	}
	r, err := readLayout(content)
	if err != nil || r.count == 0 {
		return nil, nil, err
	}
	all, finite := r.vertices(content)
	switch {
	case !finite && r.kind == pointShape:
		// Some programs write an empty point as NaN, or as the most negative number.
		return nil, nil, nil
	case !finite:
		return nil, nil, errors.New("a coordinate is not a finite number")
	case r.kind == pointShape:
		return all.Points[0], all.Heights, nil
	case r.kind == multiPointShape:
		return orb.MultiPoint(all.Points), all.Heights, nil
	}
	starts, types := content[partsAt:r.at], []byte(nil)
	if r.kind == multiPatchShape {
		starts, types = starts[:len(starts)/2], starts[len(starts)/2:]
	}
	paths, kinds, err := splitParts(starts, types, all)
	switch {
	case err != nil:
		return nil, nil, err
	case r.kind == multiPatchShape:
		faces, heights, err := patches(kinds, paths)
		if faces == nil {
			return nil, nil, err
		}
		return faces, heights, nil
	case r.kind == polygonShape:
		g, heights = rings.Assemble(paths)
		return g, heights, nil
	case len(paths) == 1:
		return orb.LineString(all.Points), all.Heights, nil
	}
	lines := make(orb.MultiLineString, len(paths))
	for i, path := range paths {
		lines[i] = path.Points
	}
	return lines, all.Heights, nil
}

// splitParts returns the parts that have points, and for a MultiPatch their types.
func splitParts(starts, types []byte, all rings.Path) (paths []rings.Path, kinds []uint32, err error) {
	for at := 0; at < len(starts); at += 4 {
		from, to := int(little.Uint32(starts[at:])), len(all.Points)
		if at+4 < len(starts) {
			to = int(little.Uint32(starts[at+4:]))
		}
		if from > to || to > len(all.Points) || at == 0 && from != 0 {
			return nil, nil, errShort
		}
		if from == to {
			continue
		}
		path := rings.Path{Points: all.Points[from:to:to]}
		if all.Heights != nil {
			path.Heights = all.Heights[from:to:to]
		}
		if len(types) > 0 {
			kinds = append(kinds, little.Uint32(types[at:]))
		}
		paths = append(paths, path)
	}
	if paths == nil {
		return nil, nil, errShort
	}
	return paths, kinds, nil
}
