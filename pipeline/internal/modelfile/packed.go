package modelfile

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/neighbor"
)

// packed is a column of numbers that is stored as base64.
type packed[T int32 | float64] []T

func (p packed[T]) MarshalText() ([]byte, error) {
	raw, err := binary.Append(nil, binary.LittleEndian, []T(p))
	return base64.StdEncoding.AppendEncode(nil, raw), err
}

func (p *packed[T]) UnmarshalText(text []byte) error {
	raw, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil || len(raw) == 0 {
		return err
	}
	*p = make([]T, len(raw)/binary.Size(T(0)))
	if _, err := binary.Decode(raw, binary.LittleEndian, []T(*p)); err != nil {
		return err
	}
	if slices.ContainsFunc(*p, func(v T) bool { return math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) }) {
		return errors.New("a number is not finite")
	}
	return nil
}

// graph is a square [neighbor.Graph].
type graph struct {
	Degrees packed[int32]   `json:"degrees"`
	Targets packed[int32]   `json:"targets"`
	Weights packed[float64] `json:"weights"`
}

func packGraph(g *neighbor.Graph) *graph {
	if g == nil {
		return nil
	}
	p := new(graph)
	for row := range g.Len() {
		targets, weights := g.Row(row)
		p.Degrees = append(p.Degrees, int32(len(targets)))
		p.Targets = append(p.Targets, targets...)
		p.Weights = append(p.Weights, weights...)
	}
	return p
}

// unpack adds some rows that have no links.
func (p *graph) unpack(loose int) *neighbor.Graph {
	if p == nil {
		return nil
	}
	offsets := []int{0}
	for row, degree := range slices.Concat(p.Degrees, make([]int32, loose)) {
		offsets = append(offsets, offsets[row]+int(degree))
	}
	return neighbor.NewGraph(offsets, p.Targets, p.Weights)
}

func (p *graph) sound(rows int) bool {
	if p == nil {
		return true
	}
	links := 0
	for _, degree := range p.Degrees {
		if degree < 0 {
			return false
		}
		links += int(degree)
	}
	return len(p.Degrees) == rows && links == len(p.Targets) && links == len(p.Weights) &&
		!slices.ContainsFunc(p.Targets, func(target int32) bool { return target < 0 || int(target) >= rows })
}
