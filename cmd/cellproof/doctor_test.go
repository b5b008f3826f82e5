package main

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/testtool"
)

// serveDoctorNRF answers /STATUS/SKEW/… with that status, by a clock that far ahead.
func serveDoctorNRF(w http.ResponseWriter, r *http.Request) {
	parts := strings.Split(r.URL.Path, "/")
	status, err := strconv.Atoi(parts[1])
	if err != nil {
		status = http.StatusNotFound
	}
	skew, _ := time.ParseDuration(parts[2])
	w.Header().Set("Date", time.Now().Add(skew).UTC().Format(http.TimeFormat))
	w.WriteHeader(status)
}

func TestDoctor(t *testing.T) {
	nrf := httptest.NewUnstartedServer(http.HandlerFunc(serveDoctorNRF))
	nrf.Config.Protocols = new(http.Protocols)
	nrf.Config.Protocols.SetUnencryptedHTTP2(true)
	nrf.Start()
	t.Cleanup(nrf.Close)
	config, err := os.ReadFile("testdata/doctor/amfcfg.yaml")
	if err != nil {
		t.Fatal(err)
	}
	// Here the SBI's port is free, whatever else the machine runs.
	host := fmt.Sprintf("127.77.%d.%d", rand.IntN(256), 1+rand.IntN(254))
	testscript.Run(t, testscript.Params{
		Dir: "testdata/doctor",
		Setup: func(env *testscript.Env) error {
			probe, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return err
			}
			env.Setenv("PKG", probe.Addr().String())
			env.Setenv("NRF", nrf.URL)
			env.Setenv("TAKEN", nrf.URL[strings.LastIndex(nrf.URL, ":")+1:])
			return probe.Close()
		},
		Condition: func(name string) (bool, error) { return name == "sctp" && n2link.CheckSCTP() == nil, nil },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// amfcfg OLD NEW… writes free5GC's file, with these replacements.
			"amfcfg": func(ts *testscript.TestScript, _ bool, args []string) {
				text := strings.NewReplacer(append(args, "$NRF", nrf.URL, "$HOST", host)...).Replace(string(config))
				ts.Check(os.WriteFile(ts.MkAbs("amfcfg.yaml"), []byte(text), 0o600))
			},
			"await": func(ts *testscript.TestScript, _ bool, args []string) {
				for range 1200 {
					if conn, err := net.Dial("tcp", args[0]); err == nil {
						ts.Check(conn.Close())
						return
					}
					time.Sleep(50 * time.Millisecond)
				}
				ts.Fatalf("nothing listens on %s", args[0])
			},
		},
	})
}

func TestCompletion(t *testing.T) {
	testtool.Need(t, "zsh", "zsh")
	testscript.Run(t, testscript.Params{Files: []string{"testdata/completion.txtar"}})
}
