package renderer

import (
	"strings"
	"time"

	"github.com/forerun-project/forerun/ipc"
	"github.com/forerun-project/forerun/renderer/pac"
)

// serveProxyScript gives this child over to a PAC script for good.
func (r *renderer) serveProxyScript(m *ipc.PACScript) {
	reply := func(answer string, err error) {
		result := &ipc.PACResult{Result: strings.ToValidUTF8(answer, "")}
		if err != nil {
			result.Failure = strings.ToValidUTF8(err.Error(), "")
		}
		r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_PacResult{PacResult: result}})
	}
	limitMatches(m.GetTimeLimit())
	script, err := pac.Load(m.GetSource(), pac.Environment{
		MyAddress: m.GetMyAddress(), Zone: time.FixedZone("", int(m.GetUtcOffset())), TimeLimit: time.Duration(m.GetTimeLimit()),
		Lookup: func(host string) []string {
			if !r.send(&ipc.ToBrowser{Message: &ipc.ToBrowser_PacLookup{PacLookup: &ipc.PACLookup{Host: host}}}) {
				return nil
			}
			return r.nextBlocked().GetPacAddresses().GetAddresses()
		},
	})
	reply("", err)
	if err != nil {
		return
	}
	for m := r.nextBlocked(); m != nil; m = r.nextBlocked() {
		reply(script.Find(m.GetPacQuery().GetUrl(), m.GetPacQuery().GetHost()))
	}
}
