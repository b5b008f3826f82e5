package page

import (
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

func TestAShellReadsTheCommandLineBackAsItWas(t *testing.T) {
	args := []string{"--set=a.b=1,c=2", "", "two words", `it's "$(echo x)" \n`, "*", "~", "é", "line\nbreak'\\1", "\xff\u202e"}
	command := Origin{Args: append([]string{"/usr/bin/printf", `%s\0`}, args...)}.Command()
	if !strings.HasPrefix(command, `printf '%s\0' --set=a.b=1,c=2 `) || strings.ContainsAny(command, "\n\u202e") {
		t.Errorf("the command is %q", command)
	}
	if got, want := testtool.Run(t, testtool.Need(t, "bash", "bash"), "-c", command), strings.Join(args, "\x00")+"\x00"; got != want {
		t.Errorf("%s gives %q, want %q", command, got, want)
	}
}
