// Package output turns a fit into files: result layers with their QGIS
// styles, cluster regions, the HTML report and the summary.
//
// Fill in [Results], hand them to [NewWriter], and write each file to the path
// where it is staged. Package publish then swaps the staged files in.
package output
