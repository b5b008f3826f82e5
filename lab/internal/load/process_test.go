package load

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyTheProcessThatHoldsTheSCTPEndpointIsTheAMF(t *testing.T) {
	const endpoints = " ENDPT     SOCK   STY SST HBKT LPORT   UID INODE LADDRS\nffff8880 ffff8881 2   10  29   38412     0 4711 10.0.0.5\n"
	root := t.TempDir()
	for pid, socket := range map[string]string{"7": "socket:[4711]", "8": "socket:[471]"} {
		at := func(name string) string { return filepath.Join(root, pid, name) }
		for _, err := range []error{
			os.MkdirAll(at("fd"), 0o700), os.MkdirAll(at("net/sctp"), 0o700),
			os.Symlink(socket, at("fd/3")), os.WriteFile(at("net/sctp/eps"), []byte(endpoints), 0o600),
		} {
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	if err := process(7).listensOnSCTP(root, 38412); err != nil {
		t.Error(err)
	}
	if process(8).listensOnSCTP(root, 38412) == nil || process(7).listensOnSCTP(root, 3841) == nil {
		t.Error("a neighbour in the namespace, or another port, is taken for the AMF")
	}
}
