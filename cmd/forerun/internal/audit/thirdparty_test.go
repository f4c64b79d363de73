package audit

import (
	"strings"
	"testing"
)

func TestThirdPartyCostsWhatThePageGainsWithoutIt(t *testing.T) {
	a := audited(t, files{
		"index.html": `<script src=//slow.test/tag.js></script><script src=//app.test/app.js></script><script src=//cdn.a.test/own.js async></script>
			<body><p>Text<script>draw()</script><script src=//gone.test/x.js async></script>`,
		"slow.test/tag.js":   ";",
		"slow.test/_headers": "/*\n  Lab-Delay: 600ms\n",
		"app.test/app.js":    `function draw() { document.write("<h1>" + "A headline that is the largest paint. ".repeat(9)) }`,
		"cdn.a.test/own.js":  ";",
	})
	parties := map[string]ThirdParty{}
	for _, party := range a.ThirdParties {
		parties[party.Site] = party
	}
	if slow := parties["slow.test"]; slow.Requests != 1 || !slow.RenderBlocking || slow.Cost == nil || !near(slow.Cost.LCP, 600) {
		t.Errorf("the slow tag is %+v, at a cost of %+v", slow, slow.Cost)
	}
	if app := parties["app.test"]; app.Cost != nil || !strings.Contains(app.Needed, "never shows h1") {
		t.Errorf("the site that draws the page is %+v", app)
	}
	if gone := parties["gone.test"]; gone.Failed != 1 || gone.Cost != nil {
		t.Errorf("the site that cannot be reached is %+v", gone)
	}
	if all := parties[AllThirdParties]; len(parties) != 4 || all.Requests != 3 {
		t.Errorf("got %+v", parties)
	}
}
