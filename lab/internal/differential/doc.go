// Package differential tests the promise that a gNB or a phone without Cellproof
// gets what the stock AMF gives it, but for the named repairs.
//
// A seeded sequence is played to a reference network, and then to each subject.
// Each stimulus is followed by a barrier, and everything that it caused is written
// down as facts: PDUs on N2, calls to other functions, and what the AMF remembers.
// docs/differential.md describes the method.
package differential
