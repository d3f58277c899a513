/* A trace's report as a tree, for a person. */
#include <stdlib.h>
#include <unistd.h>

#include "ctl.h"

#define RECORD_WIDTH 100 /* longer ones are cut; the final answer is shown whole */
#define BOLD "\033[1m"
#define FAINT "\033[2m"
#define RED "\033[31m"
#define GREEN "\033[32m"

typedef struct view {
	FILE *out;
	bool has_colour;
} view_t;

/* What stands to the left of a line: one piece for each level of the tree. */
typedef struct margin {
	const struct margin *outer;
	const char *piece;
} margin_t;

static void print_margin(const view_t *view, const margin_t *margin)
{
	if (margin != NULL) {
		print_margin(view, margin->outer);
		fputs(margin->piece, view->out);
	}
}

static void paint(const view_t *view, const char *style, const char *text)
{
	fprintf(view->out, "%s%s%s", view->has_colour ? style : "", text != NULL ? text : "",
		view->has_colour ? "\033[m" : "");
}

static bool field_is(const json_t *object, const char *field, const char *value)
{
	const char *text = rw_json_text_in(object, field);
	return text != NULL && strcmp(text, value) == 0;
}

static const char *style_of(const json_t *step)
{
	if (field_is(step, "security", "bogus") || field_is(step, "rcode", "SERVFAIL")) {
		return RED;
	}
	if (field_is(step, "security", "secure")) {
		return GREEN;
	}
	return field_is(step, "step", "lookup") ? BOLD : "";
}

static void print_detail(const view_t *view, const margin_t *margin, const char *text)
{
	char line[RECORD_WIDTH + 1];
	if (snprintf(line, sizeof(line), "%s", text) > RECORD_WIDTH) {
		memset(line + RECORD_WIDTH - 3, '.', 3);
	}
	for (char *tab = line; (tab = strchr(tab, '\t')) != NULL;) {
		*tab = ' ';
	}
	print_margin(view, &(margin_t){margin, "  "});
	paint(view, FAINT, line);
	fputc('\n', view->out);
}

static void print_details(const view_t *view, const margin_t *margin, const json_t *step)
{
	const json_t *records = json_object_get(step, "records"),
		     *keys = json_object_get(step, "keys");
	for (size_t i = 0; i < json_array_size(records); i++) {
		print_detail(view, margin, json_string_value(json_array_get(records, i)));
	}
	for (size_t i = 0; i < json_array_size(keys); i++) {
		const json_t *key = json_array_get(keys, i);
		const char *role = rw_json_text_in(key, "role");
		char text[RW_NAME_TEXT_MAX];
		snprintf(text, sizeof(text), "%s %s key %lld (%s%s%s)",
			 rw_json_text_in(key, "zone"), rw_json_text_in(key, "type"),
			 rw_json_count_in(key, "tag"), role != NULL ? role : "",
			 role != NULL ? ", " : "", rw_json_text_in(key, "algorithm_name"));
		print_detail(view, margin, text);
	}
	if (json_is_true(json_object_get(step, "more_records"))) {
		print_detail(view, margin, "and more");
	}
}

static void print_reply(const view_t *view, const json_t *step)
{
	bool is_good = field_is(step, "outcome", "answer") || field_is(step, "outcome", "alias") ||
		       field_is(step, "outcome", "denial") || field_is(step, "outcome", "referral");
	const json_t *ms = json_object_get(step, "ms");
	fputs(" → ", view->out);
	paint(view, is_good ? BOLD : RED, rw_json_text_in(step, "reply"));
	if (json_is_number(ms) && rw_json_text_in(step, "server") != NULL) {
		fprintf(view->out, " in %.1f ms", json_number_value(ms));
	}
}

static void print_steps(const view_t *view, const margin_t *margin, const json_t *steps)
{
	for (size_t i = 0; i < json_array_size(steps); i++) {
		const json_t *step = json_array_get(steps, i);
		bool is_last = i + 1 == json_array_size(steps);
		/* The result repeats it. */
		if (field_is(step, "step", "verdict") &&
		    field_is(json_array_get(steps, i + 1), "step", "result") &&
		    json_equal(json_object_get(step, "security"),
			       json_object_get(json_array_get(steps, i + 1), "security"))) {
			continue;
		}
		print_margin(view, &(margin_t){margin, is_last ? "└─ " : "├─ "});
		paint(view, style_of(step), rw_json_text_in(step, "text"));
		if (field_is(step, "step", "query")) {
			print_reply(view, step);
		}
		fputc('\n', view->out);
		const margin_t inner = {margin, is_last ? "   " : "│  "};
		print_details(view, &inner, step);
		print_steps(view, &inner, json_object_get(step, "steps"));
	}
}

static void print_summary(const view_t *view, const json_t *report)
{
	json_int_t queries = rw_json_count_in(report, "queries");
	fputc('\n', view->out);
	paint(view, style_of(report), rw_json_text_in(report, "rcode"));
	if (!field_is(report, "rcode", "SERVFAIL") || field_is(report, "security", "bogus")) {
		fprintf(view->out, ", %s", rw_json_text_in(report, "security"));
	}
	fprintf(view->out, ", after %lld %s in %.1f ms\n", queries,
		queries == 1 ? "query" : "queries",
		json_number_value(json_object_get(report, "ms")));
	if (rw_json_text_in(report, "reason") != NULL) {
		fprintf(view->out, "EDE %lld: %s\n", rw_json_count_in(report, "ede"),
			rw_json_text_in(report, "reason"));
	}
}

void rw_ctl_print_trace(FILE *out, json_t *report)
{
	const view_t view = {out, isatty(fileno(out)) && getenv("NO_COLOR") == NULL};
	paint(&view, BOLD, rw_json_text_in(report, "name"));
	fprintf(out, " %s\n", rw_json_text_in(report, "type"));
	if (json_is_true(json_object_get(report, "special_use"))) {
		fputs("└─ a special-use name, which is answered here\n", out);
	}
	print_steps(&view, NULL, json_object_get(report, "steps"));
	if (json_is_true(json_object_get(report, "cut_short"))) {
		fputs("(more steps are left out)\n", out);
	}
	print_summary(&view, report);
	if (!field_is(report, "rcode", "SERVFAIL")) {
		rw_ctl_print_records(out, report);
	}
}
