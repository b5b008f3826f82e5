package scenario

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/free5gc/amf/cellproof/lab/internal/nasue"
	"github.com/free5gc/amf/cellproof/lab/internal/traffic"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// pagingBurst is how many datagrams wait in the core for an idle UE.
const pagingBurst = 10

// page lets the UEs go idle, and sends each a burst that only paging can deliver.
func (r *run) page(step Step) error {
	if err := r.needSession(step.session()); err != nil {
		return err
	}
	if step.From == fromUE || r.Deployment.Core == nil {
		return r.pageFromUEs(step.session())
	}
	server, err := r.server()
	if err == nil {
		err = r.eachUE(r.Idle)
	}
	if err == nil {
		err = r.awaitReleases()
	}
	if err != nil {
		return err
	}
	return r.keepsSession(func(u *ue.UE) error { return r.call(server, u, step.session()) })
}

// pageFromUEs has each UE called by the next, which needs no host in the data network.
func (r *run) pageFromUEs(session uint8) error {
	if len(r.UEs) < 2 {
		return errors.New("one UE pages another, so this needs two UEs or more")
	}
	for i, u := range r.UEs {
		caller := r.UEs[(i+1)%len(r.UEs)]
		host, err := r.host(caller, nasue.SessionID)
		if err != nil {
			return err
		}
		if err := cmp.Or(r.Serve(caller), r.Idle(u), r.awaitReleases()); err != nil {
			return err
		}
		if err := r.call(host, u, session); err != nil {
			return err
		}
	}
	return r.ping(Step{})
}

// awaitReleases waits until the core too knows which UEs are idle. With traffic
// running, none stays so.
func (r *run) awaitReleases() error {
	carrying := false
	if r.Do(func() { carrying = r.carrying > 0 }); carrying {
		return nil
	}
	return r.leftovers()
}

func (r *run) call(from *traffic.Host, u *ue.UE, session uint8) error {
	to, err := r.host(u, session)
	if err != nil {
		return err
	}
	flow, err := traffic.OpenFlow(from, to)
	if err != nil {
		return err
	}
	var before int
	r.Do(func() { before = u.Pagings })
	for range pagingBurst {
		flow.Send()
	}
	err = flaws(flow.Finish(r.ctx, world.Patience))
	r.Do(func() {
		r.result.Paging.Sent++
		switch {
		case u.Pagings == before && r.carrying == 0: // other traffic may have brought it back
			err = fmt.Errorf("%s heard no paging", u.Name())
		case err != nil:
			err = fmt.Errorf("%s was paged, but %w", u.Name(), err)
		default:
			r.result.Paging.Answered++
		}
	})
	return err
}

// move takes the UEs to a gNB without a word to the network.
func (r *run) move(step Step) error {
	r.placeAll(r.gnb(step.To))
	return nil
}
