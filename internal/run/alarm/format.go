package alarm

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/options"
)

// encode returns the webhook's body. A cause or a doubt may quote a user's file, so each format keeps it from being read as markup.
func (m Message) encode(format options.AlarmFormat) ([]byte, error) {
	lines := m.lines()
	switch format {
	case options.Slack:
		return json.Marshal(slack(m.Event, lines))
	case options.Teams:
		return json.Marshal(teams(lines))
	case options.GoogleChat:
		return json.Marshal(googleChat(lines))
	}
	m.Text = slackEscapes.Replace(strings.Join(lines, "; "))
	return json.Marshal(m)
}

// lines returns the message for people: its text, and then its doubts.
func (m Message) lines() []string {
	lines := []string{m.Text}
	for _, d := range m.Doubts {
		lines = append(lines, fmt.Sprintf("Doubt %s, since %s: %s", d.ID, d.Since, d.Text))
	}
	switch rest := m.OpenDoubts - len(m.Doubts); {
	case rest > 0:
		lines = append(lines, fmt.Sprintf(`"pannier doubts" shows these and %d more`, rest))
	case m.OpenDoubts > 0:
		lines = append(lines, `"pannier doubts" shows the open doubts`)
	}
	for i, line := range lines {
		lines[i] = display.Line(strings.ReplaceAll(line, "\n", "; "))
	}
	return lines
}

// slackEscapes hides what Slack, and the services that imitate it, would read as a mention or a link.
var slackEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// slackSection is the most characters that stay within a section's 3,000 even if each is escaped.
const slackSection = 3000 / len("&amp;")

type slackMessage struct {
	// Text is for the notification. It is read as markup, so it quotes nothing.
	Text   string       `json:"text"`
	Blocks []slackBlock `json:"blocks"`
}

type slackBlock struct {
	Type string    `json:"type"`
	Text slackText `json:"text"`
}

type slackText struct {
	Type  string `json:"type"`
	Text  string `json:"text"`
	Emoji bool   `json:"emoji"`
}

func slack(event Event, lines []string) slackMessage {
	m := slackMessage{Text: "Pannier alarm: " + string(event)}
	for _, line := range lines {
		for part := range slices.Chunk([]rune(line), slackSection) {
			m.Blocks = append(m.Blocks, slackBlock{"section", slackText{Type: "plain_text", Text: slackEscapes.Replace(string(part))}})
		}
	}
	return m
}

type teamsMessage struct {
	Type        string            `json:"type"`
	Attachments []teamsAttachment `json:"attachments"`
}

type teamsAttachment struct {
	ContentType string       `json:"contentType"`
	Content     adaptiveCard `json:"content"`
}

type adaptiveCard struct {
	Schema  string          `json:"$schema"`
	Type    string          `json:"type"`
	Version string          `json:"version"`
	Body    []richTextBlock `json:"body"`
}

type richTextBlock struct {
	Type    string    `json:"type"`
	Inlines []textRun `json:"inlines"`
}

type textRun struct {
	Type string `json:"type"`
	Text string `json:"text"`
}

// teams writes TextRuns, which unlike TextBlocks are not read as Markdown. A mention would need an entity, and the card has none.
func teams(lines []string) teamsMessage {
	card := adaptiveCard{Schema: "http://adaptivecards.io/schemas/adaptive-card.json", Type: "AdaptiveCard", Version: "1.2"}
	for _, line := range lines {
		card.Body = append(card.Body, richTextBlock{"RichTextBlock", []textRun{{"TextRun", line}}})
	}
	return teamsMessage{"message", []teamsAttachment{{"application/vnd.microsoft.card.adaptive", card}}}
}

// Google Chat's text has no escapes, so what would start a mention or a link, or end the block of code, is respelt.
var googleChatRespelling = strings.NewReplacer("<", "‹", ">", "›", "`", "'", "://", "[:]//")

// googleChatMessage has one field, since the service refuses any that it does not know.
type googleChatMessage struct {
	Text string `json:"text"`
}

func googleChat(lines []string) googleChatMessage {
	return googleChatMessage{"```\n" + googleChatRespelling.Replace(strings.Join(lines, "\n")) + "\n```"}
}
