package compare

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/ribglass/ribglass/internal/core/route"
	"github.com/ribglass/ribglass/internal/protocol/mrt"
)

// cancelStep is the number of entries or routes between two checks of the context.
const cancelStep = 4096

// errEnough ends a reading early. The caller of read gets no error.
var errEnough = errors.New("enough has been read")

// viewsOfOurDumps says what a dump of ribglass itself may be given as. Its table has the view's name.
var viewsOfOurDumps = map[string][]View{
	route.AdjInPre.String():   {Received, Accepted},
	route.AdjInPost.String():  {Received, Accepted},
	route.LocRIB.String():     {Sent},
	route.AdjOutPre.String():  {},
	route.AdjOutPost.String(): {Sent},
}

// A dumpReader reads one file, and counts everything in it that is not used.
type dumpReader struct {
	*comparison
	Dump
	table *mrt.Table // nil until the first PEER_INDEX_TABLE

	cutOff      error
	skips       mrt.Skips
	mislabelled int // UPDATEs
	elsewhere   int // UPDATEs of another direction or session
	repeated    int // routes that are in more than one table
	originated  int // routes of the old server itself
}

// read calls onTable for each PEER_INDEX_TABLE, and onEntry for everything else.
func (d *dumpReader) read(onTable func() error, onEntry func(*mrt.Entry) error) error {
	file, err := os.Open(d.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader, err := mrt.NewReader(file)
	for count := 0; err == nil; count++ {
		entry, end := reader.Next()
		if reader.Table() != d.table {
			d.table = reader.Table()
			if err = d.checkView(); err == nil {
				err = onTable()
			}
		}
		switch {
		case err != nil:
		case errors.Is(end, mrt.ErrCutOff):
			d.cutOff, err = end, io.EOF
		case end != nil:
			err = end
		case count%cancelStep == 0 && d.ctx.Err() != nil:
			return d.ctx.Err()
		default:
			err = onEntry(entry)
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, errEnough) {
		return nil
	}
	return fmt.Errorf("%s: %w", d.Path, err)
}

func (d *dumpReader) checkView() error {
	if views, ours := viewsOfOurDumps[d.table.Name]; ours && !slices.Contains(views, d.View) {
		return fmt.Errorf("it is a dump of %s, which does not hold the routes that were %s", d.table.Name, d.View)
	}
	return nil
}

// gaps returns what the current table does not record.
func (d *dumpReader) gaps() gaps {
	// These are the names of OpenBGPD's tables.
	if d.table != nil && (d.table.Name == "Adj-RIB-In" || d.table.Name == "Loc-RIB") {
		return zeroMED | linkLocal
	}
	return 0
}

// account counts what is wrong with an entry that was meant to be used.
func (d *dumpReader) account(entry *mrt.Entry) {
	if entry.Mislabelled {
		d.mislabelled++
	}
	if entry.Problem != "" {
		d.skips.Add(entry, entry.Problem)
	}
}

// finish puts the dump into the report.
func (d *dumpReader) finish() {
	d.report.Dumps = append(d.report.Dumps, d.Dump)
	if d.cutOff != nil {
		d.doubt("%s: %v", d.Path, d.cutOff)
	}
	if d.Routes == 0 {
		d.doubt("%s: it holds no route that was %s", d.Path, d.View)
	}
	for _, s := range d.skips {
		d.doubt("%s: %s not used, in whole or in part: %s (first at byte %d)", d.Path, counted(s.Count, "record was", "records were"), s.Reason, s.First)
	}
	if d.repeated > 0 {
		d.doubt("%s: %s twice, in this dump or with an earlier one; BIRD appends to a file that exists, so remove it and dump again",
			d.Path, counted(d.repeated, "route comes", "routes come"))
	}
	if d.originated > 0 {
		remark := d.doubt
		if len(d.Sent) > 0 { // those dumps show whether anybody was sent them
			remark = d.note
		}
		remark("%s: %s from no peer, but from the old server itself; ribglass does not send such routes until you announce them",
			d.Path, counted(d.originated, "route comes", "routes come"))
	}
	if d.mislabelled > 0 {
		d.note("%s: it has ADD-PATH under the plain subtype; %s read with path identifiers", d.Path, counted(d.mislabelled, "UPDATE was", "UPDATEs were"))
	}
	if d.elsewhere > 0 {
		d.note("%s: %s of another direction or session, and left out", d.Path, counted(d.elsewhere, "UPDATE is", "UPDATEs are"))
	}
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
