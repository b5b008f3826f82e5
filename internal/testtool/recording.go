package testtool

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// Recording returns the 17 NGAP PDUs of a registration, a PDU session and a
// deregistration between stock UERANSIM v3.3.0 and free5GC's AMF v1.4.5.
func Recording(t testing.TB) (pdus [][]byte) {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	text, err := os.ReadFile(filepath.Join(filepath.Dir(here), "../../test/testdata/registration.ngap.txt"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(strings.TrimSpace(string(text))) {
		pdu, err := hex.DecodeString(strings.Fields(line)[1])
		if err != nil {
			t.Fatal(err)
		}
		pdus = append(pdus, pdu)
	}
	return pdus
}
