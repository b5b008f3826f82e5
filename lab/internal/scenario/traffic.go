package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/traffic"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

const (
	up, down            = "up", "down"
	fromUE, fromNetwork = "ue", "network"

	defaultBytes  = 1 << 20
	defaultPeriod = 5 * time.Millisecond

	// The radio runs on one goroutine, where packets queue with signalling. So a
	// step's transfers share a window, and its streams a rate in packets a second.
	tcpWindow     = 128 << 10
	maxStreamRate = 20_000

	// A silence is a gap if it outlasts both of these: a time, and a stream's periods.
	shortestGap, periodsInGap = 20 * time.Millisecond, 3
)

// route is one direction between a UE and the data network.
type route struct {
	ue, name       string
	direction      string
	client, server *traffic.Host
}

func (p route) openFlow() (*traffic.Flow, error) {
	if p.direction == up {
		return traffic.OpenFlow(p.client, p.server)
	}
	return traffic.OpenFlow(p.server, p.client)
}

func (r *run) routes(step Step) (all []route, _ error) {
	if err := r.needSession(step.session()); err != nil {
		return nil, err
	}
	server, err := r.server()
	if err != nil {
		return nil, err
	}
	for _, u := range r.UEs {
		client, err := r.host(u, step.session())
		if err != nil {
			return nil, err
		}
		for _, direction := range []string{up, down} {
			if step.Direction == direction || cmp.Or(step.Direction, "both") == "both" {
				all = append(all, route{u.Name(), fmt.Sprintf("%s's %slink", u.Name(), direction), direction, client, server})
			}
		}
	}
	return all, nil
}

// meanwhile runs carry for each route, beside the step's own steps and for at
// least its time. That over, it ends the context and waits for carry to return.
func (r *run) meanwhile(step Step, routes []route, carry func(running context.Context, i int) error) error {
	running, stop := context.WithCancel(context.Background())
	errs := make([]error, len(routes))
	var all sync.WaitGroup
	r.Do(func() { r.carrying++ })
	defer r.Do(func() { r.carrying-- })
	var stopped, ended func()
	r.Do(func() {
		stopped, ended = r.recorder.Steady(step.longestSilence(), step.Direction != down, step.Direction != up)
	})
	for i, p := range routes {
		all.Go(func() {
			if err := carry(running, i); err != nil {
				errs[i] = ueError{fmt.Errorf("%s: %w", p.name, err), p.ue}
			}
		})
	}
	began := time.Now()
	err := r.inner(step)
	if err == nil {
		err = r.wait(Step{For: step.For - time.Since(began)})
	}
	r.Do(func() { stopped() })
	stop()
	all.Wait()
	r.Do(func() { ended() })
	return cmp.Or(err, cmp.Or(errs...))
}

func (step Step) longestSilence() time.Duration {
	return max(shortestGap, periodsInGap*step.Every)
}

func (r *run) tcp(step Step) error {
	routes, err := r.routes(step)
	if err != nil {
		return err
	}
	transfers := make([]*traffic.Transfer, len(routes))
	for i, p := range routes {
		ctx, cancel := context.WithTimeout(r.ctx, world.Patience)
		transfers[i], err = traffic.OpenTransfer(ctx, p.client, p.server, p.direction == up)
		if cancel(); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		transfers[i].Window, transfers[i].Patience = tcpWindow/int64(len(routes)), world.Patience
	}
	return r.meanwhile(step, routes, func(running context.Context, i int) error {
		receipt, err := transfers[i].Run(r.ctx, int64(cmp.Or(step.Bytes, defaultBytes)), running.Done())
		r.Do(func() { entry(&r.result.TCP, routes[i].direction).Add(receipt) })
		return err
	})
}

// stream expects every datagram once and in order, unless an attack succeeds meanwhile.
func (r *run) stream(step Step) error {
	routes, err := r.routes(step)
	if err != nil {
		return err
	}
	period := cmp.Or(step.Every, defaultPeriod)
	if least := time.Duration(len(routes)) * time.Second / maxStreamRate; period < least {
		return fmt.Errorf("the lab carries %d packets a second, so for %d UEs \"every\" must be at least %v", maxStreamRate, len(r.UEs), least)
	}
	var beaten int
	r.Do(func() { beaten = r.result.Attack.Succeeded })
	return r.meanwhile(step, routes, func(running context.Context, i int) error {
		flow, err := routes[i].openFlow()
		if err != nil {
			return err
		}
		flow.SendEvery(running, period)
		tally, excused := flow.Finish(r.ctx, pingLimit), step.Lossy
		r.Do(func() {
			entry(&r.result.Stream, routes[i].direction).Add(tally)
			excused = excused || r.result.Attack.Succeeded > beaten
		})
		if excused {
			return nil
		}
		return flaws(tally)
	})
}

func flaws(t traffic.Tally) error {
	if t.Flawless() {
		return nil
	}
	return errors.New(describeTally(t))
}

func describeTally(t traffic.Tally) string {
	return fmt.Sprintf("of %d packets, %d lost, %d doubled, %d reordered", t.Sent, t.Lost, t.Doubled, t.Reordered)
}

// entry returns a value of a map, and makes either if need be.
func entry[V any](m *map[string]*V, key string) *V {
	if *m == nil {
		*m = map[string]*V{}
	}
	if (*m)[key] == nil {
		(*m)[key] = new(V)
	}
	return (*m)[key]
}
