// Package compatibility holds today's checkout to what the released commit offered:
// its Go API, commands and flags, configuration keys, HTTP routes and metrics, and
// the state directory that it wrote. The file .ci/released-commit names that commit.
//
// The lists in testdata come from the released program, and nobody edits them. After
// a release, name the new commit and record them again:
//
//	go -C integration test ./compatibility -record
package compatibility
