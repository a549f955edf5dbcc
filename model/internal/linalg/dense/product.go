package dense

import "math"

// longestSum keeps a strip of the right factor in the first-level cache.
const longestSum = 256

// left is the left factor of a product, with the distances between its entries.
type left struct {
	data          []float64
	down, forward int
}

// AddProduct adds sign·AB to c.
func AddProduct(c, a, b Matrix, sign float64) { multiply(c, left{a.data, a.stride, 1}, b, sign, false) }

// AddCross adds sign·AᵀB to c.
func AddCross(c, a, b Matrix, sign float64) { multiply(c, left{a.data, 1, a.stride}, b, sign, false) }

// AddGram adds sign·AᵀA to the upper triangle of c. The lower one is left undefined.
func AddGram(c, a Matrix, sign float64) { multiply(c, left{a.data, 1, a.stride}, a, sign, true) }

func multiply(c Matrix, a left, b Matrix, sign float64, upper bool) {
	for k := 0; k < b.Rows; k += longestSum {
		length := min(longestSum, b.Rows-k)
		for j := 0; j < c.Cols; j += tileCols {
			rows, strip := c.Rows, b.data[k*b.stride+j:]
			if upper {
				rows = min(rows, j+tileCols)
			}
			for i := 0; i < rows; i += tileRows {
				factor, target := a.data[i*a.down+k*a.forward:], c.data[i*c.stride+j:]
				if i+tileRows <= c.Rows && j+tileCols <= c.Cols {
					tile(length, factor, a.down, a.forward, strip, b.stride, target, c.stride, sign)
					continue
				}
				var edge [tileRows * tileCols]float64
				tile(length, factor, a.down, a.forward, strip, b.stride, edge[:], tileCols, sign)
				for r := range min(tileRows, c.Rows-i) {
					row := target[r*c.stride:][:min(tileCols, c.Cols-j)]
					for s := range row {
						row[s] += edge[r*tileCols+s]
					}
				}
			}
		}
	}
}

// portableTile adds sign·Σ_k a[i·down + k·forward]·b[k·bStride + j] to c[i·cStride + j].
// It rounds as the assembly does: once for each fused multiply-add, in the order of k.
func portableTile(
	length int, a []float64, down, forward int, b []float64, bStride int, c []float64, cStride int, sign float64,
) {
	for i := range tileRows {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		for k := range length {
			x, row := a[i*down+k*forward], (*[tileCols]float64)(b[k*bStride:])
			s0, s1 = math.FMA(x, row[0], s0), math.FMA(x, row[1], s1)
			s2, s3 = math.FMA(x, row[2], s2), math.FMA(x, row[3], s3)
			s4, s5 = math.FMA(x, row[4], s4), math.FMA(x, row[5], s5)
			s6, s7 = math.FMA(x, row[6], s6), math.FMA(x, row[7], s7)
		}
		for j, sum := range [tileCols]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
			c[i*cStride+j] = math.FMA(sign, sum, c[i*cStride+j])
		}
	}
}
