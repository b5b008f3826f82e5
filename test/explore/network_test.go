package explore

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/free5gc/amf/cellproof/gnbext"
	"github.com/free5gc/amf/cellproof/internal/testtool/invariant"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/ueext"
)

const (
	realCells = 3

	timeout     = time.Second
	barTime     = 4 * timeout
	keyLifetime = 12 * time.Hour
	// validity is long, so that few SIB1s need verifying.
	validity = time.Minute
	// patience is how long a UE that every cell refuses keeps its context.
	patience = 10 * barTime
)

var (
	plmn       = ident.PLMN{0x02, 0xf8, 0x39}
	epoch      = time.Unix(1_800_000_000, 0)
	required   = policy.Policy{SIB1: policy.Require, Tokens: policy.Require, Nonces: policy.Require}
	credential = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	amfKey     = newAMFKey()
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newAMFKey() *hibs.AMFKey {
	random := rand.NewChaCha8([32]byte{})
	root := must(hibs.GenerateRootKey(random, plmn, 1, hibs.ExpiryAt(epoch.Add(24*time.Hour))))
	request := must(hibs.NewRequest(random))
	return must(request.AcceptAMFKey(epoch, root.Root(), ident.AMF{}, must(root.Issue(random, epoch, ident.AMF{}, root.Root().Expiry, request.Share()))))
}

// setting is what an episode's network is like.
type setting struct {
	Seed            uint64
	Defences        policy.Defences
	MakeBeforeBreak bool
	// OldGNB gives the attacker what the source of each Xn handover knows.
	OldGNB bool
}

// network is one UE, three gNBs and an AMF. N2 and Xn are protected and prompt.
type network struct {
	now      time.Time
	random   *rand.ChaCha8
	phone    *phone
	cells    []*cell
	amf      *amf
	attacker *attacker
	watch    invariant.Watch

	air    []*transmitter
	flight []*frame
	wired  []func()
	// xnSources has the connection that each Xn handover came from.
	xnSources map[connection]connection
	lastRNTI  uint32

	// packets has the direction of each user packet that is yet to arrive, and
	// arrived counts the others, uplink first.
	packets    map[uint32]bool
	lastPacket uint32
	arrived    [2]int
	// established is set while the UE and the AMF share a registration that
	// nobody has a reason to end.
	established bool
	// proved is when a cell last proved itself to the UE.
	proved time.Time
	// trace is nil during the search.
	trace *[]string
}

func newNetwork(s setting, only invariant.Name, trace *[]string) *network {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], s.Seed)
	n := &network{now: epoch, random: rand.NewChaCha8(seed), xnSources: map[connection]connection{}, packets: map[uint32]bool{}}
	n.watch.Only = only
	n.attacker = &attacker{n: n, oldGNB: s.OldGNB, byShape: map[shape][]*frame{}, stoodIn: map[connection]bool{}, lastPeer: realCells}
	n.amf = &amf{n: n, chosen: s.Defences, authenticating: map[connection]*authentication{}, rejects: map[string]int{}}
	n.phone = &phone{n: n, completed: map[askey.KAMF]int{}, wantsService: true, machine: must(ueext.New(ueext.Config{
		Policy: required, Trust: hibs.Trust{Home: plmn, Roots: []hibs.Root{amfKey.Issuer().Root}},
		Timeout: timeout, BarTime: barTime, MakeBeforeBreak: s.MakeBeforeBreak, Random: n.random,
	}))}
	for i := range realCells {
		n.cells = append(n.cells, &cell{n: n, index: i, contexts: map[uint32]bool{}, machine: must(gnbext.New(gnbext.Config{
			ID: gnbOf(i), Cells: []gnbext.CellConfig{{Cell: cellOf(i), Validity: validity}},
			Policy: required, Credential: credential, Timeout: timeout, Random: n.random,
		}))})
		n.raiseTransmitter(&transmitter{peer: uint64(i + 1), cell: i, power: int32(-80 - i)})
	}
	n.amf.restart()
	n.settle()
	n.trace = trace
	return n
}

func (n *network) note(format string, args ...any) {
	*n.trace = append(*n.trace, fmt.Sprintf(format, args...))
}

func (n *network) later(f func()) { n.wired = append(n.wired, f) }

// settle lets N2 and Xn deliver, and the UE connect if it wants to.
func (n *network) settle() {
	for len(n.wired) > 0 {
		deliver := n.wired[0]
		n.wired = n.wired[1:]
		deliver()
	}
	n.phone.connect()
	if s := &n.phone.nas; s.tmsi != 0 && n.amf.ue != nil && s.current.kamf == n.amf.ue.kamf {
		n.established = true
	}
}

func (n *network) contextEnded() {
	n.watch.ContextEnded(!n.established || n.now.Sub(n.proved) >= patience)
	n.established = false
}

func (n *network) newRNTI() uint32 {
	n.lastRNTI++
	return n.lastRNTI
}

func (n *network) transmitter(peer uint64) *transmitter {
	return n.air[slices.IndexFunc(n.air, func(t *transmitter) bool { return t.peer == peer })]
}

func (n *network) raiseTransmitter(t *transmitter) {
	n.air = append(n.air, t)
	n.phone.raise(prim.Message{Kind: prim.Signal, Peer: t.peer, Power: t.power})
}

func (n *network) lowerTransmitter(at int) {
	peer := n.air[at].peer
	n.phone.raise(prim.Message{Kind: prim.SignalLost, Peer: peer})
	if l := n.phone.serving; l != nil && l.peer == peer {
		n.phone.raise(prim.Message{Kind: prim.LinkLost, Peer: peer})
	}
	n.air = slices.Delete(n.air, at, at+1)
}

func (n *network) wait(d time.Duration) {
	n.amf.hearFromSMF()
	n.now = n.now.Add(d)
	n.phone.raise(prim.Message{Kind: prim.Tick})
	for _, c := range n.cells {
		c.raise(prim.Message{Kind: prim.Tick})
	}
}

func (n *network) newPacket(uplink bool) []byte {
	n.lastPacket++
	n.packets[n.lastPacket] = uplink
	return binary.BigEndian.AppendUint32([]byte(preamble), n.lastPacket)
}

func (n *network) packetArrived(uplink bool, packet []byte) {
	var number uint32
	if rest, ok := bytes.CutPrefix(packet, []byte(preamble)); ok && len(rest) == 4 {
		number = binary.BigEndian.Uint32(rest)
	}
	direction, awaited := n.packets[number]
	delete(n.packets, number)
	n.watch.Delivered(awaited && direction == uplink)
	if uplink {
		n.arrived[up]++
	} else {
		n.arrived[down]++
	}
}

// serving returns the connection that the core sends the downlink to, if any.
func (n *network) serving() (connection, bool) {
	if u := n.amf.ue; u != nil && u.at.cell != nil {
		return u.at, true
	}
	return connection{}, false
}

func (n *network) sendDownlink() {
	if at, connected := n.serving(); connected {
		at.raise(prim.Send, prim.Message{Bearer: 1, Data: n.newPacket(false)})
	}
}

// heal takes the attacker away, and waits for a packet to pass in each direction.
func (n *network) heal() {
	for len(n.air) > realCells {
		n.lowerTransmitter(realCells)
	}
	const longestTimer = 60 * timeout // a gNB's, on a connection that the attacker opened
	served := false
	for end := n.now.Add(longestTimer + patience); !served && n.now.Before(end); n.wait(timeout) {
		n.passAll()
		served = n.exchangePackets()
	}
	n.watch.Left(served)
}

// exchangePackets reports whether one passes in each direction.
func (n *network) exchangePackets() bool {
	before := n.arrived
	n.phone.sendPacket()
	n.passAll()
	n.sendDownlink()
	n.passAll()
	return n.arrived[up] > before[up] && n.arrived[down] > before[down]
}
