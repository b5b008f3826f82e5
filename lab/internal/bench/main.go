// Command bench measures every performance target in one run, as a ratio to a
// baseline of the same run where there is one. It is `make bench`, and
// docs/performance.md gives the method.
//
// It is also the AMF of its own labs, with a probe that tells whose memory is whose.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/procfs"

	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

// bench is one run of the programme.
type bench struct {
	ctx  context.Context
	size size
	out  io.Writer
	// chart and profiles are where to write, if anywhere.
	chart, profiles string
	// missed lists the targets so far that do not hold.
	missed []string
	judged int
}

// size is what differs between the quick and the full run.
type size struct {
	// rounds is how often the sides of a comparison take turns.
	rounds int
	// closeRounds is the same for a target of 3 %, which is less than a round's noise.
	closeRounds int
	// ues and cells are the large side of "ten times", and the network of the long run.
	ues, cells  int
	keyLifetime time.Duration
	// long is each run with and without refresh.
	long time.Duration
	// mostCells renew their keys of mostLifetime, at the same rate in both sizes.
	mostCells    int
	mostLifetime time.Duration
	// soak counts the handovers over which the heap must stay flat.
	soak int
	// countedUEs have every allocation of the AMF recorded, which is slow.
	countedUEs int
	recoveries int
}

var (
	quick = size{
		rounds: 5, closeRounds: 5, ues: 1000, cells: 10_000, keyLifetime: 10 * time.Second, long: 20 * time.Second,
		mostCells: 200_000, mostLifetime: 12 * time.Second, soak: 10_000, countedUEs: 100, recoveries: 11,
	}
	full = size{
		rounds: 15, closeRounds: 60, ues: 10_000, cells: 100_000, keyLifetime: time.Minute, long: 200 * time.Second,
		mostCells: 1_000_000, mostLifetime: time.Minute, soak: 1_000_000, countedUEs: 500, recoveries: 31,
	}
)

const (
	cellsPerGNB = 100
	// rate, in handovers a second, leaves two cores about half idle.
	rate = 200
)

type part struct {
	name string
	run  func(*bench) error
}

var parts = []part{
	{"sib1", (*bench).sib1}, {"handover", (*bench).handover}, {"recovery", (*bench).recovery},
	{"memory", (*bench).memory}, {"keys", (*bench).keys}, {"scale", (*bench).scale},
	{"million", (*bench).million}, {"soak", (*bench).soak}, {"ueransim", (*bench).ueransim},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:])
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) > 0 && args[0] == "amf" {
		return runAMF(ctx, args[1:])
	}
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	b := &bench{ctx: ctx, size: quick, out: os.Stdout}
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	isFull := flags.Bool("full", false, "run at the targets' own sizes, with up to 1,000,000 cells and handovers")
	only := flags.String("only", strings.Join(names, ","), "run these `parts`")
	flags.StringVar(&b.chart, "chart", "", "draw the AMF's CPU per handover to the SVG `file`")
	flags.StringVar(&b.profiles, "profiles", "", "write CPU profiles of the AMF to the `directory`")
	_ = flags.Parse(args) // which exits on an error
	if *isFull {
		b.size = full
	}
	chosen := strings.Split(*only, ",")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("-only has %q, which is none of %s", name, strings.Join(names, ", "))
		}
	}

	b.printf("%s\n", machine())
	if !*isFull {
		b.printf("This is the quick run, at a tenth of the targets' sizes or less. `make bench-full` has them all.\n")
	}
	var errs []error
	for _, p := range parts {
		if slices.Contains(chosen, p.name) && ctx.Err() == nil {
			start := time.Now()
			b.printf("\n== %s\n", p.name)
			if err := p.run(b); err != nil {
				b.printf("NOT MEASURED: %v\n", err)
				errs = append(errs, fmt.Errorf("%s could not be measured", p.name))
			}
			b.printf("   (%.0f s)\n", time.Since(start).Seconds())
		}
	}
	b.summarise()
	return errors.Join(errs...)
}

func machine() string {
	model := runtime.GOARCH
	if fs, err := procfs.NewDefaultFS(); err == nil {
		if cpus, err := fs.CPUInfo(); err == nil && len(cpus) > 0 {
			model = cpus[0].ModelName
		}
	}
	return fmt.Sprintf("%s, %d cores, %s", model, runtime.NumCPU(), runtime.Version())
}

// with runs f on a network of each kind, all up at the same time.
func (b *bench) with(configs []load.Config, f func([]*load.Network) error) error {
	load.CollectRarely() // no sooner, as fresh pages would slow the signatures that sib1 times
	return load.With(b.ctx, configs, f)
}

// network returns one with every defence on, whose keys outlast any run.
func network(ues, gnbs, cells int) load.Config {
	const month = 29 * 24 * time.Hour
	// At warn, the stock AMF alone would pay for a line at each N2 handover.
	set := []string{"amf.logLevel=error", "keys.amfLifetime=" + (2 * month).String()}
	return load.Config{Defences: load.On, UEs: ues, GNBs: gnbs, Cells: cells, KeyLifetime: month, Set: set}
}
