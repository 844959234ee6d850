package web

import (
	"html/template"
	"io"
	"net/url"
	"sync"
	"time"

	"github.com/ribglass/ribglass/internal/app/moment"
)

// A renderer runs the templates for one page at a time, so that any part of a page can ask
// for the page's moment. Pages are computed one at a time anyway.
type renderer struct {
	mu        sync.Mutex
	templates *template.Template // parsed on first use: most commands of the binary serve no page
	at        *momentRow         // nil: now
}

func (r *renderer) execute(w io.Writer, name string, at *momentRow, data any) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.templates == nil {
		own := template.FuncMap{"past": func() *momentRow { return r.at }, "at": r.parameter, "age": r.age}
		r.templates = template.Must(template.New("").Funcs(templateFuncs).Funcs(own).ParseFS(files, "templates/*.html"))
	}
	r.at = at
	return r.templates.ExecuteTemplate(w, name, data)
}

// parameter ends a link, so that it stays at the page's moment. The separator is ? or &.
func (r *renderer) parameter(separator string) template.URL {
	if r.at == nil {
		return ""
	}
	return template.URL(separator + "at=" + url.QueryEscape(moment.Exact(r.at.Time)))
}

// age is counted to the page's moment.
func (r *renderer) age(t time.Time) string {
	if r.at == nil {
		return roundedDuration(time.Since(t))
	}
	return roundedDuration(r.at.Time.Sub(t))
}
