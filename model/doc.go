// Package model fits spatially clustered regression (Sugasawa and Murakami,
// 2021), its fuzzy form, ensembles of partitions, and geographically weighted
// regression, for Gaussian, Poisson, negative binomial and binomial responses.
//
// Numbers go in and numbers come out; nothing is read or written. A result
// depends on the data and the settings alone, never on the number of workers.
package model
