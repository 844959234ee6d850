package policy

import (
	"fmt"

	"github.com/ribglass/ribglass/internal/config"
)

// Action is what a control community asks for.
type Action uint8

// The actions.
const (
	Deny           = Action(config.ControlDeny)
	Allow          = Action(config.ControlAllow)
	Prepend1       = Action(config.ControlPrepend1)
	Prepend2       = Action(config.ControlPrepend2)
	Prepend3       = Action(config.ControlPrepend3)
	AddNoExport    = Action(config.ControlNoExport)
	AddNoAdvertise = Action(config.ControlNoAdvertise)
)

var actionWords = [...]string{
	Deny:           "do not announce",
	Allow:          "announce",
	Prepend1:       "prepend once",
	Prepend2:       "prepend twice",
	Prepend3:       "prepend three times",
	AddNoExport:    "add NO_EXPORT",
	AddNoAdvertise: "add NO_ADVERTISE",
}

// A Directive is what one control community says.
type Directive struct {
	Action Action
	Reach  Reach
	ASN    uint32 // for ByAS: the peers that it is about, stand-ins resolved; 0: every peer
	RTT    uint32 // otherwise: milliseconds
}

// Reach says how a Directive picks its peers.
type Reach uint8

// The kinds of Reach. A peer whose round-trip time is not known is neither above nor up to any.
const (
	ByAS Reach = iota
	RTTUpTo
	RTTAbove
)

func (d Directive) String() string {
	switch words := actionWords[d.Action]; {
	case d.Reach == RTTUpTo:
		return fmt.Sprintf("%s to peers with a round-trip time of up to %d ms", words, d.RTT)
	case d.Reach == RTTAbove:
		return fmt.Sprintf("%s to peers with a round-trip time above %d ms", words, d.RTT)
	case d.ASN == 0:
		return words + " to any peer"
	default:
		return fmt.Sprintf("%s to AS%d", words, d.ASN)
	}
}
