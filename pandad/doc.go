// Package pandad is the Panda and Panda-D neighbor discovery protocol: its
// analytic model, the configuration algorithm, the sleep law and the loop.
//
// It follows Margolies, Grebla, Chen, Rubenstein and Zussman, "Panda: Neighbor
// Discovery on a Power Harvesting Budget". The paper's symbols are in brackets.
// docs/protocol.md lists where this package departs from it.
package pandad
