//go:build !purego

package dense

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func vectorTile(
	length int, a *float64, down, forward int, b *float64, bStride int, c *float64, cStride int, sign float64,
)

func tile(
	length int, a []float64, down, forward int, b []float64, bStride int, c []float64, cStride int, sign float64,
) {
	if !vectorised {
		portableTile(length, a, down, forward, b, bStride, c, cStride, sign)
		return
	}
	// The assembly checks no bounds, so the last entries that it touches are checked here.
	_ = a[(tileRows-1)*down+(length-1)*forward]
	_ = b[(length-1)*bStride+tileCols-1]
	_ = c[(tileRows-1)*cStride+tileCols-1]
	vectorTile(length, &a[0], down, forward, &b[0], bStride, &c[0], cStride, sign)
}
