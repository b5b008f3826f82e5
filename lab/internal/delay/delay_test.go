package delay

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestNothingArrivesEarlyOrOutOfOrder(t *testing.T) {
	const delay, messages = 2 * time.Millisecond, capacity + 1000
	line, done, next := must(NewLine(t.Context(), delay)), make(chan struct{}), 0
	for i := range messages {
		sent := time.Now()
		line.Send(func() {
			if i != next || time.Since(sent) < delay {
				t.Errorf("message %d came as number %d, after %v", i, next, time.Since(sent))
			}
			if next++; next == messages {
				close(done)
			}
		})
	}
	<-done
}

func TestAFullLineHoldsItsSenderUntilItEnds(t *testing.T) {
	ctx, end := context.WithCancel(t.Context())
	line, sent := must(NewLine(ctx, time.Hour)), make(chan struct{})
	go func() {
		for range capacity + 2 {
			line.Send(func() { t.Error("a message arrived") })
		}
		close(sent)
	}()
	select {
	case <-sent:
		t.Error("the line has no bound")
	case <-time.After(200 * time.Millisecond):
	}
	end()
	<-sent
}

// relayed returns both ends of a connection through a relay.
func relayed(ctx context.Context, t *testing.T, delay time.Duration) (client, server net.Conn) {
	front, back := must(net.Listen("tcp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0"))
	if err := Relay(ctx, front, back.Addr().String(), delay); err != nil {
		t.Fatal(err)
	}
	client = must(net.Dial("tcp", front.Addr().String()))
	server = must(back.Accept())
	t.Cleanup(func() { _, _, _ = client.Close(), server.Close(), back.Close() })
	return client, server
}

func TestARelayDelaysTheHandshakeAndEachDirection(t *testing.T) {
	const delay = 20 * time.Millisecond
	began := time.Now()
	client, server := relayed(t.Context(), t, delay)
	if took := time.Since(began); took < 3*delay {
		t.Errorf("the server accepted after %v", took)
	}
	for _, ends := range [][2]net.Conn{{client, server}, {server, client}} {
		began = time.Now()
		must(ends[0].Write([]byte{1}))
		if must(ends[1].Read(make([]byte, 1))); time.Since(began) < delay {
			t.Errorf("a byte took %v", time.Since(began))
		}
	}
}

func TestARelayDeliversAllThatCameBeforeAClose(t *testing.T) {
	client, server := relayed(t.Context(), t, time.Millisecond)
	data := make([]byte, 3*window*segmentSize)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	go func() {
		must(server.Write(data))
		_ = server.Close()
	}()
	if got := must(io.ReadAll(client)); !bytes.Equal(got, data) {
		t.Errorf("%d of %d bytes came, or others", len(got), len(data))
	}
}

func TestARelaysConnectionsEndWithIt(t *testing.T) {
	ctx, end := context.WithCancel(t.Context())
	client, server := relayed(ctx, t, time.Millisecond)
	end()
	for _, conn := range []net.Conn{client, server} {
		if rest := must(io.ReadAll(conn)); len(rest) > 0 {
			t.Errorf("got %q", rest)
		}
	}
}

// BenchmarkLateness reports by how much an idle line overshoots its delay.
func BenchmarkLateness(b *testing.B) {
	const delay = 250 * time.Microsecond
	line := must(NewLine(b.Context(), delay))
	var late []time.Duration
	for b.Loop() {
		sent := time.Now()
		<-line.crossing()
		late = append(late, time.Since(sent)-delay)
	}
	slices.Sort(late)
	b.ReportMetric(float64(late[len(late)/2].Microseconds()), "µs-late-p50")
	b.ReportMetric(float64(late[len(late)*99/100].Microseconds()), "µs-late-p99")
}
