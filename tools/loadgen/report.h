/* What a phase found, as text and JSON. */
#pragma once

#include "grade.h"

/* Latencies under 2^7 microseconds have a bucket each, and longer ones share 64 per doubling. */
#define RW_LATENCY_BITS 6
#define RW_LATENCY_BUCKETS ((32 - RW_LATENCY_BITS + 1) << RW_LATENCY_BITS)

typedef struct rw_report {
	uint64_t sent, lost;
	uint64_t stray; /* replies that match no query in flight, such as late ones */
	uint64_t fresh, junk;
	uint64_t grades[RW_GRADES];
	uint64_t rcodes[RW_FLAG_RCODE + 1];
	/* The rate leaves out the wait for the last replies, which one slow reply would decide. */
	uint64_t sending_us, right_while_sending;
	uint64_t latencies[RW_LATENCY_BUCKETS];
} rw_report_t;

static inline void rw_report_latency(rw_report_t *report, uint32_t us)
{
	unsigned shift = 31 - RW_LATENCY_BITS - __builtin_clz(us | 1U << RW_LATENCY_BITS);
	report->latencies[(shift << RW_LATENCY_BITS) + (us >> shift)]++;
}

uint64_t rw_report_wrong(const rw_report_t *report);
void rw_report_print_progress(const rw_report_t *report, uint64_t elapsed_us, FILE *out);
void rw_report_print_text(const rw_report_t *report, FILE *out);
bool rw_report_print_json(const rw_report_t *report, FILE *out, rw_error_t *error);
