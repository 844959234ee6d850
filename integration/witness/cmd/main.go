// The witness command is a BMP station that keeps a JSON file up to date with
// what its current connection has said. On each following port it only records
// the bytes, under one of the names that it is given.
package main

import (
	"bufio"
	"encoding/json"
	"io"
	"log"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/osrg/gobgp/v4/pkg/packet/bmp"

	"github.com/ribglass/ribglass/integration/witness"
)

const (
	maxMessage   = 1 << 20
	saveInterval = 200 * time.Millisecond
)

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: witness PORT DIRECTORY [NAME...]")
	}
	port, err := strconv.Atoi(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	for i, name := range os.Args[3:] {
		go serve(port+1+i, record, filepath.Join(os.Args[2], name+".bmp"))
	}
	serve(port, follow, filepath.Join(os.Args[2], "witness.json"))
}

func serve(port int, read func(conn net.Conn, file string), file string) {
	listener, err := net.Listen("tcp", ":"+strconv.Itoa(port))
	for err == nil {
		var conn net.Conn
		conn, err = listener.Accept()
		if err == nil {
			read(conn, file)
		}
	}
	log.Fatal(err)
}

func record(conn net.Conn, file string) {
	defer conn.Close()
	to, err := os.Create(file)
	if err != nil {
		log.Fatal(err)
	}
	defer to.Close()
	_, _ = io.Copy(to, conn) // a reset ends a stream like any other end
}

func follow(conn net.Conn, file string) {
	defer conn.Close()
	messages := make(chan []byte)
	scanner := bufio.NewScanner(conn)
	go func() {
		defer close(messages)
		scanner.Buffer(nil, maxMessage)
		scanner.Split(bmp.SplitBMP)
		for scanner.Scan() {
			messages <- append([]byte(nil), scanner.Bytes()...)
		}
	}()

	stream := witness.NewStream()
	var due <-chan time.Time
	for {
		select {
		case message, open := <-messages:
			if !open {
				log.Println("connection ended; error:", scanner.Err())
				save(stream, file)
				return
			}
			stream.Read(message)
			if due == nil {
				due = time.After(saveInterval)
			}
		case <-due:
			due = nil
			save(stream, file)
		}
	}
}

func save(stream *witness.Stream, file string) {
	text, err := json.Marshal(stream)
	if err == nil {
		err = os.WriteFile(file+".new", text, 0o644)
	}
	if err == nil {
		err = os.Rename(file+".new", file)
	}
	if err != nil {
		log.Fatal(err)
	}
}
