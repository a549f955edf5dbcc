// Package simulate draws data whose true coefficients are known: the two
// scenarios of Sugasawa and Murakami (2021) and an invented city of polygons.
// The same settings always give the same layer.
package simulate
