package stock

import (
	"testing"
	"unsafe"
)

// The next of Go's size classes would add 32 bytes to the AMF's memory for each UE.
func TestARecordKeepsToItsSizeClass(t *testing.T) {
	if size := unsafe.Sizeof(UE{}); size > 288 {
		t.Errorf("a record has %d bytes", size)
	}
}
