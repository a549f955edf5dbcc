// Command scrpipe fits spatially clustered regression to a layer and writes the
// clusters and coefficients as layers for a GIS.
package main

import (
	"os"

	"github.com/scrpipe/scrpipe/internal/heap"
)

func main() {
	heap.Govern()
	os.Exit(execute(os.Args[1:], os.Stdout, os.Stderr))
}
