//go:build !amd64 || purego

package dense

func tile(
	length int, a []float64, down, forward int, b []float64, bStride int, c []float64, cStride int, sign float64,
) {
	portableTile(length, a, down, forward, b, bStride, c, cStride, sign)
}
