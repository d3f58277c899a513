#include "reply.h"

#include "rootward/answer.h"

#define EDE_HEAD_SIZE (RW_OPTION_HEAD_SIZE + 2)
#define COOKIE_OPTION_SIZE (RW_OPTION_HEAD_SIZE + RW_COOKIE_REPLY_SIZE)

static size_t limit_of(const rw_job_t *job, const rw_query_t *query)
{
	return RW_MIN(job->capacity, (uint32_t)query->limit);
}

/* Of the options that a reply must have, even at the price of truncation. */
static inline size_t options_size_of(const rw_query_t *query)
{
	return query->has_cookie ? COOKIE_OPTION_SIZE : 0;
}

static inline void append_opt(rw_job_t *restrict job, const rw_query_t *restrict query,
			      unsigned rcode)
{
	uint8_t *opt = job->message + job->size;
	opt[0] = 0;
	rw_write32(opt + 1, RW_TYPE_OPT << 16 | RW_UDP_EDNS);
	rw_write32(opt + 5, rcode >> 4 << 24 | (query->dnssec_ok ? RW_EDNS_DO : 0));
	rw_write16(opt + 9, (uint16_t)options_size_of(query));
	job->size += RW_OPT_SIZE + options_size_of(query);
	if (query->has_cookie) {
		rw_write32(opt + RW_OPT_SIZE, RW_OPTION_COOKIE << 16 | RW_COOKIE_REPLY_SIZE);
		memcpy(opt + RW_OPT_SIZE + RW_OPTION_HEAD_SIZE, query->cookie,
		       RW_COOKIE_REPLY_SIZE);
	}
}

/* Adds to the OPT that ends the reply. The text, and then the option, give way rather than
 * cause truncation (RFC 8914 section 3). */
static void append_ede(rw_job_t *job, const rw_query_t *query, uint16_t ede, const char *text)
{
	size_t room = limit_of(job, query) - job->size;
	if (!query->has_edns || room < EDE_HEAD_SIZE) {
		return;
	}
	size_t text_size = strlen(text);
	text_size = text_size <= room - EDE_HEAD_SIZE ? text_size : 0;
	size_t size = EDE_HEAD_SIZE + text_size;
	uint8_t *option = job->message + job->size;
	size_t before = options_size_of(query);
	rw_write16(option - before - 2, (uint16_t)(before + size));
	rw_write16(option, RW_OPTION_EDE);
	rw_write16(option + 2, (uint16_t)(size - RW_OPTION_HEAD_SIZE));
	rw_write16(option + RW_OPTION_HEAD_SIZE, ede);
	memcpy(option + EDE_HEAD_SIZE, text, text_size);
	job->size += size;
}

static void leave_empty(rw_job_t *job, const rw_query_t *query)
{
	rw_write32(job->message + RW_ANCOUNT_AT, 0);
	job->size = query->question_end;
}

/* Completes a reply whose records are written. */
static inline void finish(rw_job_t *restrict job, const rw_query_t *restrict query, unsigned flags,
			  unsigned rcode, rw_traffic_t *traffic)
{
	flags |= (query->flags & (RW_FLAG_OPCODE | RW_FLAG_RD | RW_FLAG_CD)) | RW_FLAG_QR |
		 RW_FLAG_RA;
	rw_write16(job->message + RW_FLAGS_AT, (uint16_t)(flags | (rcode & RW_FLAG_RCODE)));
	rw_write16(job->message + RW_ARCOUNT_AT, query->has_edns);
	if (query->has_edns) {
		append_opt(job, query, rcode);
	}
	job->verdict = RW_VERDICT_REPLY;
	rw_counter_add(&traffic->replies[rcode], 1);
}

void rw_reply_deny(rw_job_t *job, const rw_query_t *query, const rw_denial_t *denial,
		   rw_traffic_t *traffic)
{
	rw_write16(job->message + RW_QDCOUNT_AT, query->question_end > RW_HEADER_SIZE);
	leave_empty(job, query);
	finish(job, query, 0, denial->rcode, traffic);
	if (denial->text != NULL) {
		append_ede(job, query, denial->ede, denial->text);
	}
}

void rw_reply_truncate(rw_job_t *job, const rw_query_t *query, rw_traffic_t *traffic)
{
	leave_empty(job, query);
	finish(job, query, RW_FLAG_TC, RW_RCODE_NOERROR, traffic);
}

__attribute__((noinline)) static void deny_bogus(rw_job_t *job, const rw_query_t *query,
						 const uint8_t *packed, rw_traffic_t *traffic)
{
	char text[RW_REASON_MAX + 1] = "validation failed";
	rw_denial_t denial = {RW_RCODE_SERVFAIL, RW_EDE_BOGUS, text};
	rw_packed_reason(packed, &denial.ede, text);
	rw_reply_deny(job, query, &denial, traffic);
}

__attribute__((noinline)) static void append_reason(rw_job_t *job, const rw_query_t *query,
						    const uint8_t *packed)
{
	char text[RW_REASON_MAX + 1];
	uint16_t ede = 0;
	if (rw_packed_reason(packed, &ede, text)) {
		append_ede(job, query, ede, text);
	}
}

/* AD goes to clients that show that they know it (RFC 6840 section 5.8). */
static unsigned authentic_flag(const rw_query_t *query, const uint8_t *packed)
{
	bool wanted = query->dnssec_ok || (query->flags & RW_FLAG_AD) != 0;
	return wanted && rw_packed_security(packed) == RW_SECURE ? RW_FLAG_AD : 0;
}

void rw_reply_answer(rw_job_t *job, const rw_query_t *query, const uint8_t *packed, uint32_t age,
		     rw_traffic_t *traffic)
{
	if (rw_unlikely(rw_packed_security(packed) == RW_BOGUS) &&
	    (query->flags & RW_FLAG_CD) == 0) {
		deny_bogus(job, query, packed, traffic);
		return;
	}
	unsigned flags = authentic_flag(query, packed);
	size_t limit =
		limit_of(job, query) - (query->has_edns ? RW_OPT_SIZE + options_size_of(query) : 0);
	job->size = (uint32_t)rw_packed_write(packed, query->dnssec_ok, age, job->message,
					      query->question_end, limit);
	if (rw_unlikely(job->size == 0)) {
		flags |= RW_FLAG_TC;
		leave_empty(job, query);
		rw_counter_add(&traffic->truncated, 1);
	}
	finish(job, query, flags, rw_packed_rcode(packed), traffic);
	if (rw_unlikely(rw_packed_has_reason(packed))) {
		append_reason(job, query, packed);
	}
}

void rw_reply_claim_authority(rw_job_t *job)
{
	uint8_t *flags = job->message + RW_FLAGS_AT;
	if (job->verdict == RW_VERDICT_REPLY) {
		rw_write16(flags, rw_read16(flags) | RW_FLAG_AA);
	}
}

void rw_reply_end_in_additional(rw_job_t *job)
{
	uint8_t *authority = job->message + RW_NSCOUNT_AT;
	uint8_t *additional = job->message + RW_ARCOUNT_AT;
	if (job->verdict == RW_VERDICT_REPLY && rw_read16(authority) > 0) {
		rw_write16(authority, rw_read16(authority) - 1);
		rw_write16(additional, rw_read16(additional) + 1);
	}
}
