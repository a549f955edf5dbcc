//go:build !purego

package vector

import (
	"math"
	"slices"

	"golang.org/x/sys/cpu"
)

var expKernel, logKernel = proven(expAVX2, math.Exp), proven(logAVX2, math.Log)

//go:noescape
func expAVX2(values []float64) int

//go:noescape
func logAVX2(values []float64) int

// proven returns a kernel if the processor can run it and it agrees with package math, which a later Go may change.
// Two sound methods differ in about one last digit in ten.
func proven(quick kernel, plain func(float64) float64) kernel {
	const probes, step = 256, 0.0371
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	got, want := make([]float64, probes), make([]float64, probes)
	for i := range got {
		got[i] = step * float64(i+1)
		want[i] = plain(got[i])
	}
	quick(got)
	if !slices.Equal(got, want) {
		return nil
	}
	return quick
}
