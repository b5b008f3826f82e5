// Command cellproof is the hooked AMF, the home network's functions, the key
// tools and the lab, in one binary. Installed under the name amf, it is the AMF.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab"
)

// version is set by the Makefile.
var version = "devel"

func main() {
	ctx, stop := signal.NotifyContext(cliutil.CatchHangups(context.Background()), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	app := newApp(filepath.Base(os.Args[0]))
	if err := app.RunContext(ctx, cliutil.FlagsFirst(app.Commands, os.Args)); err != nil {
		fmt.Fprintln(os.Stderr, "cellproof:", err)
		os.Exit(1)
	}
}

func newApp(name string) *cli.App {
	app := &cli.App{
		Name:    "cellproof",
		Usage:   "protect a free5GC network against fake base stations",
		Version: fullVersion(),
		// A comma may be part of a file name or of a --set value.
		DisableSliceFlagSeparator: true,
		EnableBashCompletion:      true,
		ExitErrHandler:            func(*cli.Context, error) {},
	}
	if amf := amfCommand(); name == amf.Name {
		app.Name, app.Usage, app.Flags, app.Action = amf.Name, amf.Usage, amf.Flags, amf.Action
		app.DisableSliceFlagSeparator = false // as in free5GC
		return app
	}
	app.Commands = append(cliutil.StopWhenUnheard(lab.Commands()), amfCommand(), pkgCommand(), keysCommand(), udmProxyCommand(),
		statusCommand(), healthCommand(), reloadCommand(), deployCommand(), doctorCommand(), completionCommand())
	cliutil.ExplainMistakes(app)
	return app
}

func fullVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == "github.com/free5gc/amf" {
				return fmt.Sprintf("%s (free5GC AMF %s, %s)", version, module.Version, info.GoVersion)
			}
		}
	}
	return version
}
