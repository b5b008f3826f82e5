// Package faults has only tests. They spoil every message of every flow in turn,
// with the real state machines and the real AMF, and hold each outcome to the
// invariants in invariants_test.go.
package faults
