// Package labtest lets a test binary be the AMF process of its own labs.
package labtest

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/free5gc/amf/cellproof/amfext"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

// Main is a TestMain.
func Main(m *testing.M) {
	if len(os.Args) < 2 || os.Args[1] != "amf" {
		testtool.OutliveRaces()
		os.Exit(m.Run())
	}
	options := amfext.Options{Reloads: cliutil.Reloads()}
	flags := flag.NewFlagSet("amf", flag.ExitOnError)
	flags.StringVar(&options.Config, "c", "", "")
	flags.StringVar(&options.Settings, "cellproof", "", "")
	flags.StringVar(&options.N2Socket, "n2-socket", "", "")
	_ = flags.Parse(os.Args[2:]) // which exits on an error
	ctx, stop := signal.NotifyContext(cliutil.CatchHangups(context.Background()), syscall.SIGTERM)
	err := amfext.Run(ctx, options)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// Deploy starts a deployment that ends with the test.
func Deploy(t testing.TB, plan deploy.Plan) *deploy.Deployment {
	t.Helper()
	d, err := deploy.Start(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		for _, amf := range d.AMFs {
			OurRaces(t, amf.Log)
			if t.Failed() {
				t.Logf("%s's log ends:\n%s", amf.Name, amf.LogTail())
			}
		}
		if t.Failed() && d.Core != nil {
			t.Logf("the core's log ends:\n%s", d.CoreLogTail())
		}
		if err := d.Close(); err != nil {
			t.Error(err)
		}
	})
	return d
}

// bothAccesses matches a race report up to the first frame of each access that
// is not the runtime's.
var bothAccesses = regexp.MustCompile(`(?m)^(?:Previous )?(?i:read|write) at .*\n(?:  (?:runtime|internal/).*\n.*\n)*  (\S+)`)

// OurRaces fails the test for each data race in an AMF's log in which both
// accesses are Cellproof's.
func OurRaces(t testing.TB, logFile string) {
	t.Helper()
	log, err := os.ReadFile(logFile)
	if err != nil {
		t.Error(err)
	}
	for report := range strings.SplitSeq(string(log), "WARNING: DATA RACE") {
		ours := 0
		for _, access := range bothAccesses.FindAllStringSubmatch(report, 2) {
			if strings.Contains(access[1], "/cellproof/") {
				ours++
			}
		}
		if ours == 2 {
			t.Errorf("data race in the AMF's hooks:%s", report[:min(len(report), 4000)])
		}
	}
}
