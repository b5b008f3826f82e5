package load

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// headroom is how much a generator may allocate between two collections.
	headroom = 512 << 20
	// These bound that as GOGC. A small heap is collected too fast to matter, and
	// a large one gets Go's default.
	leastPercent, mostPercent = 100, 1000
)

var keeping sync.Once

// CollectRarely spends up to 512 MiB to make this process's garbage collector run
// less often, unless the user has set GOGC. The lab's SMF runs in the generator, so
// each collection would count as time in the core.
func CollectRarely() {
	if os.Getenv("GOGC") == "" {
		keeping.Do(func() { keepHeadroom(headroom) })
	}
}

// keepHeadroom runs again after each collection, which may find another live heap.
func keepHeadroom(bytes uint64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*bytes/(live[0].Value.Uint64()+1), leastPercent), mostPercent)))
	// A pointer, because Go packs small numbers together with others that may live on.
	runtime.AddCleanup(new(*byte), keepHeadroom, bytes)
}
