package config

import "strconv"

// ControlCommunities are the standard forms of the communities with which members control
// where their routes are sent. Each form also stands for the route target with the same
// two fields. The large forms are fixed.
type ControlCommunities struct {
	Forms []ControlForm
	// RS is our AS number in a standard community: itself if it fits two
	// octets, otherwise its stand-in, or 0 if it has none.
	RS uint16
	// StandIns maps a two-octet number in the place of PEER to the four-octet
	// AS number that it stands for.
	StandIns map[uint16]uint32
}

// A ControlForm is a template such as 0:PEER. It applies to one peer if Low is FieldPeer,
// and otherwise to all peers. High is never FieldPeer. The forms for all peers come first
// in Forms and take precedence, so 0:RS is not read as 0:PEER.
type ControlForm struct {
	Action    ControlAction
	High, Low ControlField
}

// A ControlField is a number from 0 to 65535, FieldRS or FieldPeer.
type ControlField int32

// The placeholders of a ControlForm.
const (
	FieldRS   ControlField = -1
	FieldPeer ControlField = -2
)

// ControlAction is what a control community asks for.
type ControlAction uint8

// The control actions.
const (
	ControlDeny ControlAction = iota
	ControlAllow
	ControlPrepend1
	ControlPrepend2
	ControlPrepend3
	ControlNoExport
	ControlNoAdvertise
)

func (f ControlField) String() string {
	switch f {
	case FieldRS:
		return "RS"
	case FieldPeer:
		return "PEER"
	}
	return strconv.Itoa(int(f))
}
