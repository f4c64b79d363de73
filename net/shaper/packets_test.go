package shaper

import (
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forerun-project/forerun/internal/memnet"
)

// burst asks a server across a link for datagrams of a size, and returns how many came, and when the last did.
func burst(t *testing.T, spec string, count, size int) (came int, last time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		profile, err := Parse(spec)
		if err != nil {
			t.Fatal(err)
		}
		link, network := New(profile), new(memnet.Network)
		defer link.Close()
		socket := network.ListenPackets(server)
		defer socket.Close()
		conn, err := link.PacketDialer(network.Dial)(t.Context(), "udp", server.String())
		if err != nil {
			t.Fatal(err)
		}
		go answerOnce(socket, count, size)
		for range 5 { // in case some are lost
			_, _ = conn.Write([]byte("?"))
		}
		start := time.Now()
		time.AfterFunc(time.Minute, func() { conn.Close() })
		for buffer := make([]byte, size); ; came++ {
			if _, err := conn.Read(buffer); err != nil {
				return
			}
			last = time.Since(start)
		}
	})
	return came, last
}

func answerOnce(socket net.PacketConn, count, size int) {
	if _, from, err := socket.ReadFrom(make([]byte, 1)); err == nil {
		for range count {
			_, _ = socket.WriteTo(make([]byte, size), from)
		}
	}
}

func TestDatagramsTakeTheLinksDelayAndBandwidth(t *testing.T) {
	const tenKilobits = 1250 - datagramHeaderSize
	if came, last := burst(t, "rtt=100ms,down=1mbit", 100, tenKilobits); came != 100 || last != 1100*time.Millisecond {
		t.Errorf("%d came, the last after %v", came, last)
	}
}

func TestDatagramsAreLostAndNotSentAgain(t *testing.T) {
	if came, last := burst(t, "rtt=100ms,loss=10%", 1000, 1000); came < 860 || came > 940 || last != 100*time.Millisecond {
		t.Errorf("%d of 1,000 came, the last after %v", came, last)
	}
}

func TestDatagramThatEthernetCannotCarryIsDropped(t *testing.T) {
	if came, _ := burst(t, "rtt=100ms", 1, maxPacketSize+1); came != 0 {
		t.Error("it came")
	}
}
