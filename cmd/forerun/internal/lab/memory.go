package lab

import (
	"context"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/forerun-project/forerun/internal/memnet"
)

// listenInMemory is for the virtual clock, which a real socket would hold up.
func (l *Lab) listenInMemory() error {
	l.memory = new(memnet.Network)
	own := Addresses.Addr() // which no host gets
	l.HTTP = netip.AddrPortFrom(own, 80)
	l.HTTPS = netip.AddrPortFrom(own, 443)
	l.DNS = netip.AddrPortFrom(own, 53)
	l.serveWeb(l.memory.Listen(l.HTTP), false)
	l.serveWeb(l.memory.Listen(l.HTTPS), true)
	l.memory.HandleDatagrams(l.DNS, l.answerDatagram)
	return nil
}

func (l *Lab) answerDatagram(_ context.Context, request []byte, send func([]byte)) {
	query := new(dns.Msg)
	if query.Unpack(request) != nil || len(query.Question) == 0 {
		return
	}
	if reply, err := l.answer(query).Pack(); err == nil {
		send(reply)
	}
}
