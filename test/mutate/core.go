package main

const (
	defence = "amfext/internal/defence/"
	hooks   = "amfext/internal/hooks/"
	issuer  = "amfext/internal/issuer/"
	stock   = "amfext/internal/stock/"

	trust, trustTests = "amfext/internal/namf/trust.go", "./amfext/internal/namf"
	pkgTests          = "./homeext -run PKG"

	// These run against the real AMF, in groups that are quick.
	ownership = amfTests + "Unspent|OwnsItsCell|IsBelieved|ForgedOffer|SealedT2|OwnCells"
	keys      = amfTests + "EachBadKeyRequest"
	contexts  = amfTests + "AStrangerIs|UEDidSend|RivalContext|IsAbandoned"
	peers     = amfTests + "LegacyGNB|OutOfReach|OddEncoding|BadContainer|FalseCapabilities|ANewPolicy"
	amfTests  = "./lab/internal/amftest -run "
)

var coreMutants = []mutant{
	without("amf: no outdated context from another AMF", amfTests+"HeldBackFrom", never("amfext/internal/relocation/transfer.go", "u.IsOlderThan(current)")),
	without("amf: the cell's owner at access", ownership, always(defence+"access.go", "at.Owns(request.Cell)")),
	without("amf: the cell's owner at N2 handover", ownership, always(defence+"handover.go", "target.Setup().ID.Owns(ho.command.Cell)")),
	without("amf: the cell's owner at path switch", ownership, always(defence+"pathswitch.go", "target.Owns(request.Cell)")),
	without("amf: the cell's owner in a report", ownership, always(defence+"access.go", "from.Setup().ID.Owns(report.Cell)")),
	without("amf: a proved gNB for a report", ownership, always(defence+"access.go", "a.issuer.Entitled(from) != 0")),
	without("amf: a proved gNB at access", ownership, edit{defence + "access.go", "usable = a.issuer.Entitled(at)", "usable = at.Setup().Defences"}),
	without("amf: a proved gNB for a head start", ownership, edit{defence + "access.go", "a.issuer.Entitled(at)&policy.Tokens", "policy.Tokens"}),
	without("amf: a new COUNT for a head start", "./amfext/internal/stock", never(stock+"proof.go", "count <= u.UplinkCount()")),
	without("amf: the MAC of a head start's COUNT", "./amfext/internal/stock", always(stock+"proof.go", "u.verifies(Access, message, count)")),
	without("amf: a proved gNB at path switch", ownership, edit{defence + "pathswitch.go", "a.issuer.Entitled(target)", "target.Setup().Defences"}),
	without("amf: a proved gNB at N2 handover", ownership, edit{defence + "handover.go", "a.issuer.Entitled(target)", "target.Setup().Defences"}),
	without("amf: a gNB's proof", ownership, always(issuer+"proof.go", "ed25519.Verify(key, p.transcript, p.signature)")),
	without("amf: a handover's token", ownership, always(defence+"handover.go", `a.toleratesUE(u, target, "the handover", policy.Tokens, ho.command.Defences)`)),
	without("amf: a path switch's nonces", ownership, always(defence+"pathswitch.go", `a.toleratesUE(u, target, "the path switch", policy.Nonces, nonces.used)`)),
	without("amf: the seal on T2", ownership, edit{defence + "pathswitch.go", "nonces.t2, err = u.channel.OpenT2(", "nonces.t2, _ = u.channel.OpenT2("}),
	without("amf: the MAC on the UE's offer", ownership, edit{defence + "negotiation.go", "u.channel.Verify(channel.Announce, container, nil)", "wire.Parse(container)"}),
	without("amf: the quota of reports", "./amfext/internal/events", never("amfext/internal/events/suspects.go", "len(own) == suspectQuota")),

	without("amf: the MAC on an access", ownership, edit{defence + "access.go", "u.channel.Verify(channel.Access, container, nasMessage)", "wire.Parse(container)"}),
	without("amf: a first message's NAS MAC", contexts, always(stock+"proof.go", "u.verifies(access, message, count)")),
	without("amf: a first message's NAS COUNT", contexts, never(stock+"proof.go", "count == last")),
	without("amf: the MAC on a Security Mode Complete", contexts, always(hooks+"registration.go", "c.Completes(in)")),
	without("amf: no Security Mode Complete that was held back", contexts, never(hooks+"registration.go", "u.IsOlderThan(old)")),
	without("amf: no stranger in a defended context", contexts, never(hooks+"access.go", "u.IsDefended() || in.Is3GPP() && h.defences.Lacks(&u.Defence)")),

	without("amf: a gNB's defences", peers, always(defence+"negotiation.go", `a.tolerates(g, "", "the gNB", missing, refuse)`)),
	without("amf: no way round the hooks", peers, never(hooks+"dispatch.go", "slipsPast(&in, namesUE)")),
	without("amf: the registered capabilities", peers, edit{hooks + "pathswitch.go", "return u.IsDefended() ||", "return false && u.IsDefended() || false &&"}),

	without("amf: a key request's signature", keys, edit{issuer + "keys.go", "!ed25519.Verify(public,", "false && !ed25519.Verify(public,"}),
	without("amf: a key request's sequence", keys, never(issuer+"keys.go", "r.fields.Sequence <= account.sequence")),
	without("amf: a key for the gNB's own cell", keys, always(issuer+"keys.go", "g.ID.Owns(request.Cell)")),

	without("amf: another AMF's credential", trustTests, always(trust, "key.Equal(certificates[0].PublicKey)")),
	without("amf: a proof from each caller", trustTests, edit{trust, "t.judge(r.RemoteAddr, callerOf(r)); err != nil", "t.judge(r.RemoteAddr, callerOf(r)); err != nil && false"}),
	without("amf: a proof from each callee", trustTests, edit{trust, "return t.judge(address, state.PeerCertificates)", "return nil"}),

	without("pkg: a request's signature", pkgTests, always("homeext/pkg.go", "claim.SignedBy(key, signature)")),
	without("pkg: its own challenge", pkgTests, always("homeext/pkg_challenge.go", "hmac.Equal(tag, c.tag(body))")),
	without("pkg: a challenge's age", pkgTests, never("homeext/pkg_challenge.go", "now.Sub(madeAt).Abs() > pkgChallengeLifetime")),
	without("pkg: a challenge only once", pkgTests, never("homeext/pkg_challenge.go", "counter <= c.spent[amf]")),
}
