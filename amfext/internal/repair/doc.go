// Package repair mends faults of free5GC's AMF v1.4.5, one to a file. None is a
// defence: each brings the AMF into line with the clause that it cites.
//
// Each file has an entry in [repairs.All], a row in docs/architecture.md, and a
// test in lab/internal/amftest that shows the fault on the stock AMF. When that
// test stops finding the fault in a new free5GC, delete the file.
//
// Unless it says otherwise, a function needs the UE's turn.
package repair
