// Package neighbor builds the sparse graph of which locations are neighbours:
// nearest neighbours, distance bands, kernels and polygon contiguity, all found
// through an R-tree, and graphs from .gal and .gwt files. Any of them can be
// joined with nearness in covariate space.
//
// Lengths are metres on the ground, or layer units where those are not known.
package neighbor
