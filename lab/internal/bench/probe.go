package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/pprof"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"

	"github.com/free5gc/amf/cellproof/amfext"
	"github.com/free5gc/amf/cellproof/internal/unixsock"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

const (
	free5GC = "github.com/free5gc/"
	ours    = free5GC + "amf/cellproof/"
	hooks   = ours + "amfext/internal/hooks."
	// transport reads each PDU into memory of its own, as any listener must.
	transport = ours + "internal/n2link."

	probeSuffix = ".probe"
	// countEverything makes a Go process record each allocation with its callers.
	countEverything = "memprofilerate=1,profstackdepth=12"
)

// census is the AMF's heap after a full collection. All but Live need countEverything.
type census struct {
	// Live is all that is reachable, and Ours the part that our code allocated.
	Live, Ours int64
	// InHooks and InFree5GC count allocations since the start.
	InHooks, InFree5GC int64
	Goroutines         int
}

// runAMF is `cellproof amf` with the probe, on a socket beside N2's.
func runAMF(ctx context.Context, args []string) error {
	var options amfext.Options
	flags := flag.NewFlagSet("amf", flag.ExitOnError)
	flags.StringVar(&options.Config, "c", "", "")
	flags.StringVar(&options.Settings, "cellproof", "", "")
	flags.StringVar(&options.N2Socket, "n2-socket", "", "")
	_ = flags.Parse(args) // which exits on an error
	listener, err := unixsock.Listen("unix", options.N2Socket+probeSuffix)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/profile", pprof.Profile)
	mux.Handle("/heap", pprof.Handler("heap"))
	mux.HandleFunc("/census", func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(takeCensus()) })
	go func() { _ = http.Serve(listener, mux) }() // until the process ends
	return amfext.Run(ctx, options)
}

func takeCensus() census {
	// Pools empty over two collections, and the profile lags by one more.
	for range 3 {
		runtime.GC()
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	c := census{Live: int64(live[0].Value.Uint64()), Goroutines: runtime.NumGoroutine()}

	var records []runtime.MemProfileRecord
	n, whole := runtime.MemProfile(nil, true)
	for !whole {
		records = make([]runtime.MemProfileRecord, n+n/4)
		n, whole = runtime.MemProfile(records, true)
	}
	for _, r := range records[:n] {
		switch owner, inHooks := ownerOf(r.Stack()); {
		case strings.HasPrefix(owner, ours):
			if c.Ours += r.InUseBytes(); inHooks && !strings.HasPrefix(owner, transport) {
				c.InHooks += r.AllocObjects
			}
		case owner != "":
			c.InFree5GC += r.AllocObjects
		}
	}
	return c
}

// ownerOf returns the innermost caller that is Cellproof's or free5GC's, so
// that a library allocates on behalf of whoever called it.
func ownerOf(stack []uintptr) (owner string, inHooks bool) {
	frames := runtime.CallersFrames(stack)
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); owner == "" && strings.HasPrefix(frame.Function, free5GC) {
			owner = frame.Function
		}
		inHooks = inHooks || strings.HasPrefix(frame.Function, hooks)
	}
	return owner, inHooks
}

func ask(d *deploy.Deployment, path string) ([]byte, error) {
	dial := func(context.Context, string, string) (net.Conn, error) {
		return net.Dial("unix", d.AMFs[0].Socket+probeSuffix)
	}
	client := http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	reply, err := client.Get("http://probe" + path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reply.Body.Close() }()
	if reply.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the AMF's probe answered %s", reply.Status)
	}
	return io.ReadAll(reply.Body)
}

func censusOf(d *deploy.Deployment) (c census, err error) {
	body, err := ask(d, "/census")
	if err == nil {
		err = json.Unmarshal(body, &c)
	}
	return c, err
}

// save writes one of the AMF's profiles, if -profiles asks for them.
func (b *bench) save(n *load.Network, path, name string) error {
	if b.profiles == "" {
		return nil
	}
	profile, err := ask(n.Deployment, path)
	if err != nil {
		return err
	}
	return errors.Join(os.MkdirAll(b.profiles, 0o755), os.WriteFile(filepath.Join(b.profiles, name+".pprof"), profile, 0o644))
}

// profile repeats an offer under the CPU profiler, apart from the measured rounds.
func (b *bench) profile(n *load.Network, offer load.Offer, name string) error {
	if b.profiles == "" {
		return nil
	}
	saved := make(chan error, 1)
	go func() { saved <- b.save(n, fmt.Sprintf("/profile?seconds=%.0f", offer.Duration.Seconds()), name) }()
	_, err := n.Measure(offer)
	return errors.Join(err, <-saved)
}
