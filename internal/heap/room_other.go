//go:build !linux

package heap

import "math"

// Room is the most memory that the process can have, in bytes. These systems swap for as long as there is a disk.
func Room() float64 { return math.Inf(1) }
