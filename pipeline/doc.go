// Package pipeline runs a study from its file: it reads the layer, builds the
// terms and the graph, fits, validates, and publishes the results.
package pipeline
