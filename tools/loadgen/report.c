#include "report.h"

#include <inttypes.h>

#include <jansson.h>

#define FORMAT_VERSION 1

static const struct {
	const char *name;
	double share;
} percentiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1}};

static const char *const grade_names[RW_GRADES] = {"right", "truncated", "wrong_question",
						   "wrong_rcode", "wrong_answer"};

uint64_t rw_report_wrong(const rw_report_t *report)
{
	return report->grades[RW_GRADE_WRONG_QUESTION] + report->grades[RW_GRADE_WRONG_RCODE] +
	       report->grades[RW_GRADE_WRONG_ANSWER];
}

static double rate(const rw_report_t *report)
{
	return 1e6 * (double)report->right_while_sending / (double)RW_MAX(report->sending_us, 1U);
}

static double loss(const rw_report_t *report)
{
	return (double)report->lost / (double)RW_MAX(report->sent, 1U);
}

/* The upper edge of the bucket that the share of replies reaches. */
static uint64_t latency_us(const rw_report_t *report, double share)
{
	double wanted = share * (double)(report->sent - report->lost);
	uint64_t bucket = 0;
	uint64_t seen = report->latencies[0];
	while ((double)seen < wanted && bucket + 1 < RW_LATENCY_BUCKETS) {
		seen += report->latencies[++bucket];
	}
	uint64_t shift = RW_MAX(bucket >> RW_LATENCY_BITS, 1U) - 1;
	return ((bucket - (shift << RW_LATENCY_BITS) + 1) << shift) - 1;
}

void rw_report_print_progress(const rw_report_t *report, uint64_t elapsed_us, FILE *out)
{
	fprintf(out,
		"%4" PRIu64 " s: %" PRIu64 " sent, %" PRIu64 " right, %" PRIu64 " wrong, %" PRIu64
		" lost\n",
		elapsed_us / 1000000, report->sent, report->grades[RW_GRADE_RIGHT],
		rw_report_wrong(report), report->lost);
}

void rw_report_print_text(const rw_report_t *report, FILE *out)
{
	fprintf(out, "%-16s%.0f right answers a second\n", "rate", rate(report));
	fprintf(out, "%-16s%" PRIu64 " in %.3f s\n", "sent", report->sent,
		(double)report->sending_us / 1e6);
	for (size_t i = 0; i < RW_GRADES; i++) {
		fprintf(out, "%-16s%" PRIu64 "\n", grade_names[i], report->grades[i]);
	}
	fprintf(out, "%-16s%" PRIu64 " (%.3f%%)\n", "lost", report->lost, 100 * loss(report));
	fprintf(out, "%-16s%" PRIu64 "\n%-15s", "stray", report->stray, "rcodes");
	for (unsigned i = 0; i < RW_COUNT_OF(report->rcodes); i++) {
		if (report->rcodes[i] > 0) {
			fprintf(out, " %s %" PRIu64, rw_rcode_text(i), report->rcodes[i]);
		}
	}
	fprintf(out, "\n%-15s", "latency in us");
	for (size_t i = 0; i < RW_COUNT_OF(percentiles); i++) {
		fprintf(out, " %s %" PRIu64, percentiles[i].name,
			latency_us(report, percentiles[i].share));
	}
	fputc('\n', out);
}

/* Adds to the field, as the rcodes without a mnemonic share one. */
static void add_count(json_t *object, const char *name, uint64_t count)
{
	json_int_t so_far = json_integer_value(json_object_get(object, name));
	json_object_set_new(object, name, json_integer(so_far + (json_int_t)count));
}

bool rw_report_print_json(const rw_report_t *report, FILE *out, rw_error_t *error)
{
	json_t *object = json_pack("{si sf sf sf s{} s{}}", "version", FORMAT_VERSION, "rate",
				   rate(report), "loss", loss(report), "seconds",
				   (double)report->sending_us / 1e6, "rcodes", "latency_us");
	add_count(object, "sent", report->sent);
	add_count(object, "fresh", report->fresh);
	add_count(object, "junk", report->junk);
	add_count(object, "lost", report->lost);
	add_count(object, "stray", report->stray);
	add_count(object, "wrong", rw_report_wrong(report));
	for (size_t i = 0; i < RW_GRADES; i++) {
		add_count(object, grade_names[i], report->grades[i]);
	}
	for (unsigned i = 0; i < RW_COUNT_OF(report->rcodes); i++) {
		if (report->rcodes[i] > 0) {
			add_count(json_object_get(object, "rcodes"), rw_rcode_text(i),
				  report->rcodes[i]);
		}
	}
	for (size_t i = 0; i < RW_COUNT_OF(percentiles); i++) {
		add_count(json_object_get(object, "latency_us"), percentiles[i].name,
			  latency_us(report, percentiles[i].share));
	}
	bool printed = json_dumpf(object, out, JSON_REAL_PRECISION(9)) == 0 && fputc('\n', out) > 0;
	json_decref(object);
	return printed || rw_fail(error, "cannot write the report");
}
