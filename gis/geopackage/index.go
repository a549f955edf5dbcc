package geopackage

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis/internal/bulk"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/internal/boxindex"
)

// cell is one entry of a node of SQLite's R*Tree: a feature's key or a child's number.
type cell struct {
	id  int64
	box orb.Bound
}

const cellLength = 8 + 4*4

// sortFeatures lists the rows that have a shape, and their order along a Hilbert curve.
func (w *writer) sortFeatures() (features []cell, order []int) {
	features, keys := make([]cell, 0, len(w.Geometry)), w.keys()
	for row, g := range w.Geometry {
		if !shape.Empty(g) {
			features = append(features, cell{keys(row), w.boxes[row]})
		}
	}
	return features, boxindex.HilbertOrder(len(features), func(i int) orb.Point { return features[i].box.Center() })
}

// writeIndex packs the R*Tree's nodes in that order and stores them in
// its own tables, which is many times quicker than inserting box by box.
func (w *writer) writeIndex(features []cell, order []int) {
	index := "rtree_" + w.table + "_" + w.geometry
	w.db.Exec("CREATE VIRTUAL TABLE " + quote(index) + " USING rtree(id, minx, maxx, miny, maxy)")
	w.db.Exec(`INSERT INTO gpkg_extensions VALUES (?, ?, 'gpkg_rtree_index',
		'http://www.geopackage.org/spec120/#extension_rtree', 'write-only')`, w.table, w.geometry)
	var nodeLength int
	if !w.db.Lookup(&nodeLength, "SELECT length(data) FROM "+quote(index+"_node")) {
		return
	}
	t := packTree(features, order, nodeLength)
	w.db.Exec("DELETE FROM " + quote(index+"_node"))
	w.insert(index+"_node", len(t.nodes), 2, func(i int, values *bulk.Row) {
		values.Int(int64(i) + 1)
		values.Blob(t.nodes[i])
	})
	w.insert(index+"_parent", len(t.nodes)-1, 2, func(i int, values *bulk.Row) {
		values.Int(int64(i) + 2)
		values.Int(t.parents[i+1])
	})
	w.insert(index+"_rowid", len(features), 2, func(i int, values *bulk.Row) {
		values.Int(features[i].id)
		values.Int(t.leaves[i])
	})
	for _, trigger := range indexTriggers {
		body := fmt.Sprintf(trigger.body, quote(w.table), quote(w.geometry), quote(w.key), quote(index))
		w.db.Exec("CREATE TRIGGER " + quote(index+"_"+trigger.suffix) + " " + body)
	}
}

// tree holds nodes by their number less one; the root is number 1.
type tree struct {
	nodes   [][]byte
	parents []int64
	leaves  []int64 // the node that holds each feature
}

func packTree(features []cell, order []int, nodeLength int) tree {
	capacity := (nodeLength - 4) / cellLength
	t := tree{nodes: make([][]byte, 1), parents: make([]int64, 1), leaves: make([]int64, len(features))}
	level := make([]cell, len(order))
	for at, i := range order {
		level[at], t.leaves[i] = features[i], 1
		if len(order) > capacity {
			t.leaves[i] = int64(2 + at/capacity)
		}
	}
	depth := 0
	for ; len(level) > capacity; depth++ {
		var above []cell
		for cells := range slices.Chunk(level, capacity) {
			t.nodes, t.parents = append(t.nodes, encodeNode(cells, 0, nodeLength)), append(t.parents, 1)
			node := cell{int64(len(t.nodes)), cells[0].box}
			for _, c := range cells {
				node.box = boxindex.Union(node.box, c.box)
				if depth > 0 {
					t.parents[c.id-1] = node.id
				}
			}
			above = append(above, node)
		}
		level = above
	}
	t.nodes[0] = encodeNode(level, depth, nodeLength)
	return t
}

func encodeNode(cells []cell, depth, length int) []byte {
	big := binary.BigEndian
	out := big.AppendUint16(big.AppendUint16(make([]byte, 0, length), uint16(depth)), uint16(len(cells)))
	for _, c := range cells {
		out = big.AppendUint64(out, uint64(c.id))
		for axis := range 2 {
			// Boxes are kept in single precision, and must only grow by it.
			low, high := float32(c.box.Min[axis]), float32(c.box.Max[axis])
			out = big.AppendUint32(out, math.Float32bits(math.Nextafter32(low, -math.MaxFloat32)))
			out = big.AppendUint32(out, math.Float32bits(math.Nextafter32(high, math.MaxFloat32)))
		}
	}
	return out[:length]
}
