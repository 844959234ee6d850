package session

// A Handler is told what happens on every session. For one peer address, Up, Receive and
// Down are called in order. They may block. That slows only this peer; its hold timer does
// not expire, and our keepalives continue.
type Handler interface {
	Up(s *Session)
	// Receive owns the input until it calls Release.
	Receive(s *Session, in *Input)
	// Down comes once for each Up, after the last Receive and Mirror and
	// before the next Up of that address.
	Down(s *Session, why Reason)
	// Mirror gets one verbatim message, valid during the call, while
	// [Manager.SetMirroring] asks for it. Errored marks a received message that
	// was treated as a withdrawal or that ended the session. A sent message is
	// mirrored once the kernel has it, inside the call that wrote it, so
	// blocking here holds up all of the session's output.
	Mirror(s *Session, sent bool, message []byte, errored bool)
}
