package engine

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/session"
)

// rejoinReader gives the reader a new session, with or without ADD-PATH.
func (s *script) rejoinReader(addPath bool) {
	s.drive(func(e *Engine) {
		e.Down(s.reader.session, Ending{Reason: byte(session.RemoteClose)})
		if addPath {
			negotiated := *s.reader.negotiated
			negotiated.AddPathIn, negotiated.AddPathOut = route.AllFamilies, route.AllFamilies
			composeOpens(&negotiated)
			s.reader.negotiated = &negotiated
		}
		s.reader.session, _ = e.Up(s.reader.negotiated)
	})
	s.settle()
}

func (s *script) workWithoutReading() {
	for s.work() {
		s.sender.read()
	}
}

// The reader's Close fails the test.
func TestASlowPeerDoesNotPayForRoutesThatItWasNeverSent(t *testing.T) {
	for _, words := range []string{"community=64510:666", "community=no-advertise", "med=1"} {
		for _, addPath := range []bool{false, true} {
			t.Run(fmt.Sprint(words, ",add-path=", addPath), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					s := newScript(t, "")
					s.rejoinReader(addPath)
					s.engine.reclaim = newReclaimer(s.engine, 100)
					s.announce("", numbered(0, 2))
					s.settle()
					s.withdraw(numbered(0, 1)) // from here on, the reader does not read
					for round := range 40 {
						s.announce(words, numbered(2+50*round, 50))
						s.withdraw(numbered(2+50*round, 50))
						s.pass(30 * time.Second)
						s.workWithoutReading()
					}
					if ids := s.engine.rib.End(); ids > 200 {
						t.Errorf("%d prefix ids were in use at once", ids)
					}
					s.settle()
					if len(s.reader.table) != 1 {
						t.Errorf("the reader holds %v, want one route", s.reader.table)
					}
				})
			})
		}
	}
}

func TestAPeerThatReadsNoneOfItsWithdrawalsIsClosedAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScript(t, "")
		s.engine.reclaim = newReclaimer(s.engine, 100)
		s.expectsCloses = true
		s.announce("", numbered(0, 150))
		s.settle()
		s.withdraw(numbered(0, 150))
		for _, want := range []int{0, 0, 1} {
			s.pass(stuckTime * 2 / 3)
			s.workWithoutReading()
			if len(s.closes) != want {
				t.Fatalf("closed with %v, want %d times", s.closes, want)
			}
		}
	})
}

// A slowWire lets more happen while the peer's writer holds batches.
type slowWire struct {
	*simulatedMember
	meanwhile func()
}

func (w slowWire) WriteUpdates(messages []byte, count int) error {
	w.meanwhile()
	return w.simulatedMember.WriteUpdates(messages, count)
}

// Few prefixes come and go quickly here, so ids are reused while the reader and a station
// miss batches.
func TestASlowPeerAndItsStationEndWithTheRightRoutes(t *testing.T) {
	for seed := range uint64(10 * *simulationSeeds) {
		synctest.Test(t, func(t *testing.T) {
			s, random := newScript(t, ""), rand.New(rand.NewPCG(seed, 1))
			s.rejoinReader(seed%2 == 0)
			s.engine.reclaim.censusAt, s.engine.reclaim.evictAt = 0, random.IntN(3)
			s.engine.journal.SetBudget(1 + 1000*random.IntN(3))
			station := &simulatedStation{simulation: s.simulation}
			station.reconnect()
			defer station.disconnect()
			want := map[route.Prefix]int{}
			step := func() {
				routes := numbered(random.IntN(6), 1)
				switch n := random.IntN(11); {
				case n < 3:
					want[routes[0].Prefix] = random.IntN(3)
					s.announce(fmt.Sprint("med=", want[routes[0].Prefix]), routes)
				case n < 6:
					delete(want, routes[0].Prefix)
					s.withdraw(routes)
				case n < 7:
					s.pass(time.Second)
				case n < 8:
					station.toggle()
				default:
					s.work()
				}
			}
			for range 10 {
				for range random.IntN(40) {
					step()
					if random.IntN(8) != 0 {
						continue
					}
					steps := random.IntN(6)
					_ = s.reader.session.Outbox.Drain(slowWire{s.reader, func() {
						for ; steps > 0; steps-- {
							step()
						}
					}})
				}
				if station.paused {
					station.toggle()
				}
				s.settle()
				s.settle() // the station's catching up passes through the reader's writer
				var got, monitored, wanted []string
				for _, r := range station.replay.Routes(s.reader.negotiated.Address, route.AdjOutPost) {
					monitored = append(monitored, fmt.Sprint(r.Prefix, modelAttrsOf(r.Attrs).String()))
				}
				for r, text := range s.reader.table {
					got = append(got, fmt.Sprint(r.Prefix, text))
				}
				for prefix, med := range want {
					attrs, _ := route.ParseAttrs(fmt.Sprint("path=64510 nexthop=192.0.2.10 med=", med))
					wanted = append(wanted, fmt.Sprint(prefix, modelAttrsOf(attrs).String()))
				}
				require.ElementsMatch(t, wanted, got, "the peer, seed %d", seed)
				require.ElementsMatch(t, wanted, monitored, "the station, seed %d", seed)
			}
		})
	}
}
