package browser

import (
	"context"
	"encoding/binary"
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/forerun-project/forerun/ipc"
)

// impostorName is the program name under which a child is no renderer, but what a page might have made of one.
const impostorName = "impostor"

// An impostor is a sandboxed process with a renderer's channel, and the socket beneath that.
type impostor struct {
	*ipc.RendererEnd
	socket   int
	document uint32
}

func (i impostor) say(m *ipc.ToBrowser) { _ = i.Send(context.Background(), m) }

func (i impostor) ask(r *ipc.Request) {
	i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Request{Request: r}})
}

func (i impostor) post(peer uint32, data string) {
	m := &ipc.FrameMessage{Document: i.document, Other: &ipc.FrameMessage_Peer{Peer: peer}, Origin: "*", Data: data}
	i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_FrameMessage{FrameMessage: m}})
}

func (i impostor) write(length uint32, rest string) {
	_, _ = unix.Write(i.socket, append(binary.BigEndian.AppendUint32(nil, length), rest...))
}

// misdeeds are named by the page's path, and have what the page's error must say.
var misdeeds = map[string]struct {
	do   func(impostor)
	want string
}{
	"forged-document": {func(i impostor) { i.ask(&ipc.Request{Id: 1, Document: i.document + 1, Url: "https://b.test/loot"}) }, "never given"},
	"forged-id":       {func(i impostor) { i.ask(&ipc.Request{Id: 2, Document: i.document, Url: "https://b.test/loot"}) }, "not its own"},
	"file-navigation": {func(i impostor) {
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Navigate{Navigate: &ipc.Navigate{Document: i.document, Url: "file:///etc/passwd"}}})
	}, "malformed"},
	"forged-storage": {func(i impostor) {
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Storage{Storage: &ipc.Storage{Document: i.document + 1}}})
	}, "never given"},
	"forged-history": {func(i impostor) {
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_History{History: &ipc.History{Document: i.document, Url: "https://b.test/loot"}}})
	}, "another origin's"},
	"forged-interception": {func(i impostor) {
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Intercepted{Intercepted: &ipc.Intercepted{Document: i.document, Status: 200}}})
	}, "not asked about"},
	"stray-message": {func(i impostor) { i.post(2, "") }, "does not have"},
	"stray-question": {func(i impostor) {
		m := &ipc.FrameMessage{Document: i.document, Other: &ipc.FrameMessage_Peer{Peer: 2}}
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_FindRelatives{FindRelatives: m}})
	}, "does not have"},
	"own-child": {func(i impostor) {
		m := &ipc.ChildFrames{Document: i.document, Children: []*ipc.ChildFrames_Child{{Document: i.document}}}
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_ChildFrames{ChildFrames: m}})
	}, "another document's frame"},
	"paint-in-the-past": {func(i impostor) {
		i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Paint{Paint: &ipc.Paint{Document: i.document, Delay: -1}}})
	}, "malformed paint"},
	"message-flood": {func(i impostor) {
		for data := strings.Repeat("x", 4<<20); ; {
			i.post(1, data)
		}
	}, "messages unread"},
	"huge-frame": {func(i impostor) { i.write(ipc.MaxFrame+1, "") }, "over the limit"},
	"garbage":    {func(i impostor) { i.write(3, "\xff\xff\xff") }, "protocol violation"},
	"torn-frame": {func(i impostor) { i.write(1<<20, "a part") }, "hung"},
	"request-flood": {func(i impostor) {
		for id := uint64(1); ; id += 2 {
			i.ask(&ipc.Request{Id: id, Document: i.document, Url: "file:///etc/passwd"})
		}
	}, "went on asking"},
	"frame-flood": {func(i impostor) {
		for id := uint32(ipc.FirstLocalDocument); ; id++ {
			i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_LocalDocument{LocalDocument: &ipc.LocalDocument{Id: id, Parent: i.document}}})
		}
	}, "more than 10000 frames"},
	"endless-upload": {func(i impostor) {
		for {
			i.say(&ipc.ToBrowser{Message: &ipc.ToBrowser_Upload{Upload: &ipc.Upload{Document: i.document, Bytes: make([]byte, 4<<20)}}})
		}
	}, "over the limit of 32 MB"},
	"upload-flood": {func(i impostor) {
		for id := uint64(1); ; id += 2 {
			i.ask(&ipc.Request{Id: id, Document: i.document, Url: "https://gone.test/", Method: "POST", Body: make([]byte, 4<<20)})
		}
	}, "add up to more than 64 MB"},
}

// misbehave takes over in a child that was started under impostorName.
func misbehave() {
	if !ipc.IsChild() || os.Args[0] != impostorName {
		return
	}
	socket, _ := unix.FcntlInt(3, unix.F_DUPFD_CLOEXEC, 10)
	ipc.ServeChild(func(channel *ipc.RendererEnd) {
		for m, err := channel.Receive(); err == nil; m, err = channel.Receive() {
			if head := m.GetCommit().GetHead(); head != nil {
				misdeeds[path.Base(head.GetUrl())].do(impostor{channel, socket, head.GetDocument()})
				time.Sleep(time.Hour)
			}
		}
	})
}

func TestImpostorLosesOnlyItsOwnPage(t *testing.T) {
	w := newWorld(t, nil)
	w.config.Policy.Renderer.HangTimeout, w.config.Policy.Loader.MaxRequests = 3*time.Second, 100
	honest := w.load("https://b.test/").Renderer.PID
	for name, misdeed := range misdeeds {
		program := os.Args[0]
		os.Args[0] = impostorName
		tab := w.tab().browser.NewTab()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		page, err := tab.Navigate(ctx, "https://a.test/"+name)
		cancel()
		os.Args[0] = program
		if err == nil || !strings.Contains(err.Error(), misdeed.want) {
			t.Errorf("%s gave %v, want %s", name, err, misdeed.want)
		}
		eventually(t, "the impostor is gone", func() bool { return !alive(page.Report().Renderer.PID) })
		tab.Close()
		if w.load("https://b.test/").Renderer.PID != honest {
			t.Errorf("after %s the other tab has lost its renderer", name)
		}
	}
	w.wantCount("b.test/loot", 0)
}
