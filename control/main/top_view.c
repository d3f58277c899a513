/* A report of `ctl top` as one screen of text. */
#include <stdarg.h>

#include "ctl.h"

enum {
	WIDTH_MAX = 160,
	PLAIN_WIDTH = 100, /* without a terminal */
	PLAIN_HEIGHT = 30,
	FIGURES_WIDTH = 17, /* of a rate and a share, before a name or a client */
	CELL_MAX = 32,
};

typedef struct screen {
	FILE *out;
	int width;
	int lines_left;
	bool is_live;
	bool has_begun;
	const json_t *report;
} screen_t;

/* Cuts the line to the width. A live screen is overwritten in place, and must never scroll. */
RW_PRINTF(3, 4) static void put_line(screen_t *screen, bool is_heading, const char *format, ...)
{
	if (screen->lines_left-- <= 0) {
		return;
	}
	char line[WIDTH_MAX + 1];
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(line, (size_t)screen->width + 1, format, arguments);
	va_end(arguments);
	if (!screen->is_live) {
		fprintf(screen->out, "%s\n", line);
		return;
	}
	fprintf(screen->out, "%s%s%-*s\033[m", screen->has_begun ? "\r\n" : "\033[H",
		is_heading ? "\033[7m" : "", screen->width, line);
	screen->has_begun = true;
}

static double per_second(const screen_t *screen, json_int_t count)
{
	return (double)count / json_number_value(json_object_get(screen->report, "seconds"));
}

static json_int_t count_of(const screen_t *screen, const char *field)
{
	return rw_json_count_in(json_object_get(screen->report, "counts"), field);
}

static double rate(const screen_t *screen, const char *field)
{
	return per_second(screen, count_of(screen, field));
}

static const char *format_time(const json_t *latency, const char *field, char text[CELL_MAX])
{
	json_int_t us = rw_json_count_in(latency, field);
	if (us == 0) {
		return "-";
	}
	snprintf(text, CELL_MAX, us < 1000 ? "%.0f us" : "%.0f ms",
		 us < 1000 ? (double)us : (double)us / 1000);
	return text;
}

static void put_latency(screen_t *screen, const char *label, const char *field)
{
	const json_t *latency =
		json_object_get(json_object_get(screen->report, "latency_us"), field);
	char cells[3][CELL_MAX];
	put_line(screen, false, "%-9s     p50 %-9s p90 %-9s p99 %s", label,
		 format_time(latency, "p50", cells[0]), format_time(latency, "p90", cells[1]),
		 format_time(latency, "p99", cells[2]));
}

static void put_summary(screen_t *screen)
{
	const json_t *report = screen->report, *ratio = json_object_get(report, "hit_ratio");
	char hit_ratio[CELL_MAX] = "-";
	if (json_is_number(ratio)) {
		snprintf(hit_ratio, sizeof(hit_ratio), "%.1f%%", 100 * json_number_value(ratio));
	}
	put_line(screen, true, "rootward: %.0f queries/s, hit ratio %s, %lld entries cached%s",
		 rate(screen, "queries"), hit_ratio, rw_json_count_in(report, "cache_entries"),
		 screen->is_live ? "  (q quits)" : "");
	put_line(screen, false, "queries/s     hits %-8.0f misses %-8.0f local %-8.0f tcp %.0f",
		 rate(screen, "hits"), rate(screen, "misses"), rate(screen, "local"),
		 rate(screen, "tcp"));
	put_line(screen, false,
		 "errors/s      nxdomain %-6.0f servfail %-6.0f refused %-6.0f dropped %.0f",
		 rate(screen, "nxdomain"), rate(screen, "servfail"), rate(screen, "refused"),
		 rate(screen, "drops"));
	put_line(screen, false, "upstream/s    queries %-7.0f timeouts %-6.0f (%lld in flight)",
		 rate(screen, "upstream"), rate(screen, "timeouts"),
		 rw_json_count_in(report, "in_flight"));
	put_latency(screen, "hit pass", "pass");
	put_latency(screen, "miss", "miss");
}

/* A long name loses its start, since its end tells the zone. */
static void put_ranking(screen_t *screen, const char *list, const char *field, int lines)
{
	const json_t *rows = json_object_get(screen->report, list);
	put_line(screen, false, "%s", "");
	put_line(screen, true, "%9s %6s %s", "queries/s", "share", field);
	for (int i = 0; i < lines && i < (int)json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, (size_t)i);
		const char *text = rw_json_text_in(row, field);
		json_int_t queries = rw_json_count_in(row, "queries");
		int size = (int)strlen(text), excess = size + FIGURES_WIDTH - screen->width;
		put_line(screen, false, "%9.0f %5.1f%% %s%s", per_second(screen, queries),
			 100 * (double)queries /
				 (double)RW_MAX(count_of(screen, "queries"), queries),
			 excess > 0 ? "<" : "", text + (excess > 0 ? RW_MIN(excess + 1, size) : 0));
	}
}

static void put_all(screen_t *screen)
{
	enum { HEADING_LINES = 4 };
	put_summary(screen);
	int lines = screen->lines_left - HEADING_LINES;
	int clients =
		RW_MIN((int)json_array_size(json_object_get(screen->report, "clients")), lines / 3);
	put_ranking(screen, "names", "name", lines - clients);
	put_ranking(screen, "clients", "client", screen->lines_left);
}

void rw_ctl_print_top(FILE *out, json_t *report)
{
	put_all(&(screen_t){out, PLAIN_WIDTH, PLAIN_HEIGHT, .report = report});
}

void rw_ctl_draw_top(FILE *out, const json_t *report, int width, int height)
{
	/* The last column stays free, where terminals differ in how they wrap and erase. */
	put_all(&(screen_t){out, RW_MIN(width - 1, WIDTH_MAX), height, .is_live = true,
			    .report = report});
	fputs("\033[J", out);
	fflush(out);
}
