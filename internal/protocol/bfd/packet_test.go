package bfd

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// BIRD 2.0.12 and FRR 8.4.4 sent these.
const (
	birdDown = "204005187ae4c3f100000000000f4240000493e000000000"
	birdPoll = "20e005187ae4c3f10000004d000493e0000493e000000000"
	frrDown  = "23400318d392080c0000004d000493e0000493e00000c350"
)

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(text)
	require.NoError(t, err)
	return b
}

func TestRoutersPacketsAreRead(t *testing.T) {
	const quick = 300 * time.Millisecond
	for text, want := range map[string]packet{
		birdDown: {state: down, multiplier: 5, my: 0x7ae4c3f1, timers: timers{time.Second, quick}},
		birdPoll: {state: up, flags: flagPoll, multiplier: 5, my: 0x7ae4c3f1, your: 77, timers: timers{quick, quick}},
		frrDown:  {diagnostic: neighborSignaledDown, state: down, multiplier: 3, my: 0xd392080c, your: 77, timers: timers{quick, quick}},
	} {
		got, v := parse(unhex(t, text))
		assert.Equal(t, accepted, v)
		assert.Equal(t, want, got)
	}
}

func TestEachDiscardRule(t *testing.T) {
	for name, c := range map[string]struct {
		change func([]byte) []byte
		want   verdict
	}{
		"padded":                     {func(b []byte) []byte { return append(b, 0, 0) }, accepted},
		"short":                      {func(b []byte) []byte { return b[:23] }, malformed},
		"version 0":                  {func(b []byte) []byte { b[0] = 0; return b }, malformed},
		"length too small":           {func(b []byte) []byte { b[3] = 23; return b }, malformed},
		"length past the end":        {func(b []byte) []byte { b[3] = 25; return b }, malformed},
		"no multiplier":              {func(b []byte) []byte { b[2] = 0; return b }, malformed},
		"multipoint":                 {func(b []byte) []byte { b[1] |= 1; return b }, malformed},
		"no discriminator":           {func(b []byte) []byte { clear(b[4:8]); return b }, malformed},
		"up, and does not know us":   {func(b []byte) []byte { clear(b[8:12]); return b }, malformed},
		"init, and does not know us": {func(b []byte) []byte { b[1] = 0x80; clear(b[8:12]); return b }, malformed},
		"a password":                 {func(b []byte) []byte { b[1] |= 4; b[3] = 28; return append(b, 1, 4, 1, 'x') }, authenticated},
	} {
		_, got := parse(c.change(unhex(t, birdPoll)))
		assert.Equal(t, c.want, got, name)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{birdDown, birdPoll, frrDown} {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if p, v := parse(b); v == accepted {
			again := p.encode()
			if !bytes.Equal(again[:3], b[:3]) || !bytes.Equal(again[4:20], b[4:20]) {
				t.Errorf("%x is read as %+v, which is %x", b, p, again)
			}
		}
	})
}

// FuzzSession gives a session packets with pauses between them. Whatever they say, our own
// packets are valid, and a session that then hears nothing ends.
func FuzzSession(f *testing.F) {
	step := func(text string) []byte { return append(unhex(f, text), 10) }
	f.Add(bytes.Join([][]byte{step(birdDown), step(birdPoll), step(frrDown), step(birdDown), step(birdPoll)}, nil))
	f.Fuzz(func(t *testing.T, script []byte) {
		m, now := NewManager(nil, nil), time.Unix(1, 0)
		from := source{address: netip.MustParseAddr("192.0.2.10")}
		p := m.add(from.address, newSession(quick, 77, now))
		m.bySource = map[source]*peer{from: p}
		for ; len(script) > packetSize; script = script[packetSize+1:] {
			m.accept(&datagram{from: from, ttl: requiredTTL, payload: script[:packetSize]}, now)
			now = now.Add(time.Duration(script[packetSize]) * longestTick)
			p.expire(now)
			if out, ok := p.next(now, longestTick); ok {
				encoded := out.encode()
				_, v := parse(encoded[:])
				require.Equal(t, accepted, v, "%+v", out)
				require.NotEqual(t, flagPoll|flagFinal, out.flags)
				require.True(t, out.state == up || out.transmit >= slowInterval, "%+v", out)
			}
		}
		p.expire(now.Add(p.detectionTime() + lapseGrace))
		p.expire(now.Add(p.detectionTime() + 2*lapseGrace))
		require.Equal(t, down, p.state)
		require.LessOrEqual(t, len(m.reports), 1)
	})
}
