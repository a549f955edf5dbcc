package kmeans

import (
	"math/rand/v2"
	"testing"
)

func TestPartitionSeparatesBlobs(t *testing.T) {
	const blobs = 6
	for _, size := range []int{10, 3000} {
		rng := rand.New(rand.NewPCG(1, 2))
		points := make([]Point, blobs*size)
		for i := range points {
			points[i] = Point{float64(i/size%3)*10 + rng.Float64(), float64(i/size/3)*10 + rng.Float64()}
		}
		labels, used := Partition(points, blobs, 20, rng), map[int32]bool{}
		for i, label := range labels {
			if used[label] = true; label != labels[i/size*size] {
				t.Fatalf("blob %d is split", i/size)
			}
		}
		if len(used) != blobs {
			t.Errorf("%d labels are used", len(used))
		}
	}
}
