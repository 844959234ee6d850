package keeper

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ribglass/ribglass/internal/config"
)

func TestSchedule(t *testing.T) {
	var s schedule
	start := time.Unix(1e9, 0)
	at := func(minutes int) time.Time { return start.Add(time.Duration(minutes) * time.Minute) }
	cfg := &config.Config{IRRRefresh: config.IRRRefresh{Interval: time.Hour}, Registry: config.RegistryData{IRR: map[string]config.Fetched{
		"A": {Time: at(-20)}, "B": {Time: at(-10)}, "TYPO": {Problem: "no file"}, "RETURNED": {Time: at(-600)},
	}}}

	s.follow(cfg, []string{"A", "B", "TYPO"}, at(0))
	assert.Equal(t, []string{"TYPO"}, s.take(at(0), 9), "a start asks only for what it lacks")
	s.retry([]string{"TYPO"}, at(0))
	s.follow(cfg, []string{"A", "B", "TYPO"}, at(1))
	assert.Empty(t, s.take(at(1), 9), "a reload does not ask again")
	assert.Equal(t, 4*time.Minute, s.untilDue(at(1)))
	assert.Equal(t, []string{"TYPO"}, s.take(at(5), 9))

	assert.Equal(t, 35*time.Minute, s.untilDue(at(5)), "the oldest data sets the time of the first round")
	assert.Equal(t, []string{"A"}, s.take(at(40), 1))
	s.follow(cfg, []string{"A", "B", "NEW", "RETURNED"}, at(41))
	assert.Equal(t, []string{"NEW", "RETURNED"}, s.take(at(41), 9), "they do not wait for the round")
	assert.Equal(t, []string{"B"}, s.take(at(42), 9))
	assert.Equal(t, 58*time.Minute, s.untilDue(at(42)))

	s.restart()
	assert.Len(t, s.take(at(43), 9), 4)
	s.follow(&config.Config{}, []string{"A"}, at(44))
	assert.Empty(t, s.take(at(9999), 9), "irr.refresh is off")
}
