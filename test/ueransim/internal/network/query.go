package network

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

func (d *Node) query(command string, answer any) error {
	output, err := d.Send(command)
	if err != nil {
		return err
	}
	return yaml.Unmarshal(output, answer)
}

// Send gives a command by the datagrams that nr-cli would exchange. It is for
// polls and loops, where starting nr-cli would take more CPU than the network does.
func (d *Node) Send(command string) ([]byte, error) {
	const result, request, headerSize = 3, 4, 4
	port, err := d.commandPort()
	if err != nil {
		return nil, err
	}
	conn, err := net.Dial("udp", "127.0.0.1:"+port)
	if err != nil {
		return nil, err
	}
	defer conn.Close() //nolint:errcheck // datagrams

	// The version and the type come before two texts with their lengths.
	datagram := []byte{3, 3, 0, request}
	for _, text := range []string{d.Name, command} {
		datagram = append(binary.BigEndian.AppendUint32(datagram, uint32(len(text))), text...)
	}
	_ = conn.SetDeadline(time.Now().Add(patience))
	if _, err := conn.Write(datagram); err != nil {
		return nil, err
	}
	reply := make([]byte, 8<<10)
	size, err := conn.Read(reply)
	if err != nil {
		return nil, err
	}
	output := reply[headerSize+4+binary.BigEndian.Uint32(reply[headerSize:])+4 : size]
	if reply[headerSize-1] != result {
		return nil, errors.New(string(output))
	}
	return output, nil
}

// commandPort finds the node in UERANSIM's table, where each process has a file
// with three numbers of its version, its ID, its port, and its nodes.
func (d *Node) commandPort() (string, error) {
	files, _ := filepath.Glob(procTable + "/*") // the pattern is well formed
	for _, file := range files {
		entry, _ := os.ReadFile(file) // nr-cli removes those of dead processes
		if fields := strings.Fields(string(entry)); len(fields) > 5 && fields[3] == fmt.Sprint(d.cmd.Process.Pid) {
			return fields[4], nil
		}
	}
	return "", fmt.Errorf("%s takes no commands yet", d.name)
}
