#include "rootward/exposition.h"

#include <inttypes.h>

#define SECONDS_TEXT_MAX 32

static void write_heading(rw_family_t *family, const char *type)
{
	if (!family->has_heading) {
		family->has_heading = true;
		fprintf(family->out, "# HELP %s %s\n# TYPE %s %s\n", family->name, family->help,
			family->name, type);
	}
}

/* One byte that is not UTF-8 would spoil the whole scrape, so all but printable ASCII is shown as
 * \DDD, as in a zone file. */
static void write_label_value(FILE *out, const char *value)
{
	for (; *value != '\0'; value++) {
		uint8_t byte = (uint8_t)*value;
		if (byte < ' ' || byte > '~') {
			fprintf(out, "\\\\%03u", byte);
		} else if (byte == '\\' || byte == '"') {
			fprintf(out, "\\%c", byte);
		} else {
			fputc(byte, out);
		}
	}
}

static void start_sample(rw_family_t *family, rw_labels_t labels)
{
	const char *last_word = strrchr(family->name, '_');
	bool is_counter = last_word != NULL && strcmp(last_word, "_total") == 0;
	write_heading(family, is_counter ? "counter" : "gauge");
	fputs(family->name, family->out);
	for (size_t i = 0; labels != NULL && labels[i] != NULL; i += 2) {
		fprintf(family->out, "%c%s=\"", i == 0 ? '{' : ',', labels[i]);
		write_label_value(family->out, labels[i + 1]);
		fputs(labels[i + 2] == NULL ? "\"}" : "\"", family->out);
	}
}

/* Exact, which a double would not stay. */
static const char *seconds_text(uint64_t time_us, char text[SECONDS_TEXT_MAX])
{
	snprintf(text, SECONDS_TEXT_MAX, "%" PRIu64 ".%06" PRIu64, time_us / 1000000,
		 time_us % 1000000);
	return text;
}

void rw_family_count(rw_family_t *family, rw_labels_t labels, uint64_t count)
{
	start_sample(family, labels);
	fprintf(family->out, " %" PRIu64 "\n", count);
}

void rw_family_time(rw_family_t *family, rw_labels_t labels, uint64_t time_us)
{
	char text[SECONDS_TEXT_MAX];
	start_sample(family, labels);
	fprintf(family->out, " %s\n", seconds_text(time_us, text));
}

void rw_family_state(rw_family_t *family, const char *const *states, const char *current)
{
	for (; *states != NULL; states++) {
		rw_family_count(family, RW_LABELS("state", *states), strcmp(*states, current) == 0);
	}
}

void rw_family_histogram(rw_family_t *family, const rw_histogram_t *histogram)
{
	write_heading(family, "histogram");
	char text[SECONDS_TEXT_MAX];
	uint64_t count = 0;
	for (size_t i = 0; i < RW_HISTOGRAM_BUCKETS; i++) {
		count += rw_counter_get(&histogram->buckets[i]);
		bool is_last = i == RW_HISTOGRAM_BUCKETS - 1;
		fprintf(family->out, "%s_bucket{le=\"%s\"} %" PRIu64 "\n", family->name,
			is_last ? "+Inf" : seconds_text(UINT64_C(1) << i, text), count);
	}
	fprintf(family->out, "%s_sum %s\n%s_count %" PRIu64 "\n", family->name,
		seconds_text(rw_counter_get(&histogram->sum_us), text), family->name, count);
}
