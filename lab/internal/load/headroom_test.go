package load

import (
	"os"
	"os/exec"
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func gcPercent() uint64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestTheHeadroomFollowsTheHeap(t *testing.T) {
	// The setting is the whole process's, and for good.
	if os.Getenv("GOGC") != "123" {
		alone := exec.Command(os.Args[0], "-test.run", t.Name())
		alone.Env = append(os.Environ(), "GOGC=123")
		if output, err := alone.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	if CollectRarely(); gcPercent() != 123 {
		t.Fatal("the user's GOGC was replaced")
	}
	keepHeadroom(64 << 20)
	for _, c := range []struct{ liveMiB, from, to uint64 }{{30, 170, 214}, {70, leastPercent, leastPercent}, {0, mostPercent, mostPercent}} {
		live := make([]byte, c.liveMiB<<20)
		for deadline := time.Now().Add(30 * time.Second); gcPercent() < c.from || gcPercent() > c.to; runtime.GC() {
			if time.Now().After(deadline) {
				t.Fatalf("%+v: GOGC is %d", c, gcPercent())
			}
		}
		runtime.KeepAlive(live)
	}
}
