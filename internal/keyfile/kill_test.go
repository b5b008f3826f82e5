package keyfile

import (
	"bufio"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"os"
	"os/exec"
	"testing"
	"time"
)

const rotateForEver = "CELLPROOF_TEST_ROTATE"

// Each round finds the file as the last one's SIGKILL left it, lock included.
func TestKillInMidRotationDamagesNothing(t *testing.T) {
	if path := os.Getenv(rotateForEver); path != "" {
		for {
			expect(t, "rotate", UpdateRoots(path, func(r *Roots) error {
				return r.Rotate(rand.Reader, r.Newest().Key.Root().Expiry.Time().Add(-time.Hour), 0, day)
			}), nil)
			fmt.Println("rotated")
		}
	}
	n, random := provision(t), mathrand.New(mathrand.NewPCG(1, 1))
	last := n.Root
	for round := range 20 {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", "^"+t.Name()+"$", "-test.timeout", "1m")
		child.Env = append(os.Environ(), rotateForEver+"="+n.RootFile())
		out := bufio.NewReader(must(child.StdoutPipe()))
		expect(t, "start", child.Start(), nil)
		line, _ := out.ReadString('\n')
		time.Sleep(time.Duration(random.IntN(10_000)) * time.Microsecond)
		expect(t, "kill", child.Process.Kill(), nil)
		_ = child.Wait()

		roots, err := LoadRoots(n.RootFile())
		if err != nil || line != "rotated\n" {
			t.Fatalf("round %d: the child said %q, and the file: %v", round, line, err)
		}
		if newest := roots.Newest(); newest.Key.Root() == last || newest.Endorsement == nil {
			t.Fatalf("round %d: a rotation that had ended was lost", round)
		}
		last = roots.Newest().Key.Root()
	}
}
