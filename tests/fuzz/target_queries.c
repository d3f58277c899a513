/* The answering function. The input is a byte of options, and a burst of queries as parts. */
#include "server.h"

enum option { OVER_TCP = 1, FROM_STRANGER = 2, LATER_SHIFT = 2 /* the rest: seconds */ };

/* A reply has its query's ID and, if it has a question, that very question. */
static bool check(const rw_job_t *job, fuzz_input_t query, rw_transport_t transport)
{
	FUZZ_ASSERT(query.size >= RW_HEADER_SIZE && job->size <= job->capacity);
	FUZZ_ASSERT(!(rw_read16(query.bytes + RW_FLAGS_AT) & RW_FLAG_QR));
	bool answered = fuzz_check_reply((fuzz_input_t){job->message, job->size}, transport);
	FUZZ_ASSERT(rw_read16(job->message) == rw_read16(query.bytes));
	if (rw_read16(job->message + RW_QDCOUNT_AT) > 0) {
		const uint8_t *question = job->message + RW_HEADER_SIZE;
		size_t size = rw_name_size(question) + RW_QUESTION_FIXED_SIZE;
		FUZZ_ASSERT(RW_HEADER_SIZE + size <= query.size &&
			    memcmp(question, query.bytes + RW_HEADER_SIZE, size) == 0);
	}
	return answered;
}

static void resume_all(rw_job_t *jobs, uint64_t now_us)
{
	fuzz_server_t *server = fuzz_server();
	static uint8_t message[RW_MESSAGE_MAX];
	rw_job_t job = {.message = message, .capacity = sizeof(message)};
	uint8_t route[RW_ROUTE_MAX];
	fuzz_server_resolve(server);
	while (rw_responder_resume(server->responder, &job, route, now_us)) {
		rw_job_t *asked = &jobs[route[0]];
		FUZZ_ASSERT(asked->verdict == RW_VERDICT_MISS && job.size <= asked->capacity);
		FUZZ_ASSERT(rw_addr_equal(&job.client, &asked->client));
		memcpy(asked->message, message, job.size);
		asked->size = job.size;
		asked->verdict = job.verdict;
	}
}

static rw_job_t make_job(fuzz_input_t query, uint8_t options)
{
	size_t least = options & OVER_TCP ? 4 * RW_JOB_CAPACITY_MIN : RW_JOB_CAPACITY_MIN;
	rw_job_t job = {.size = query.size, .capacity = RW_MAX(query.size, least)};
	job.message = memcpy(fuzz_alloc(job.capacity), query.bytes, query.size);
	rw_addr_parse(&job.client, options & FROM_STRANGER ? "198.51.100.7" : "192.0.2.7", 4053);
	return job;
}

bool fuzz_queries(fuzz_input_t input)
{
	rw_responder_t *responder = fuzz_server()->responder;
	uint8_t options = fuzz_take_byte(&input);
	rw_transport_t transport = options & OVER_TCP ? RW_TRANSPORT_TCP : RW_TRANSPORT_UDP;
	uint64_t now_us = FUZZ_NOW_US + (options >> LATER_SHIFT) * UINT64_C(1000000);
	fuzz_parts_t queries = fuzz_split(input);
	rw_job_t jobs[FUZZ_PARTS_MAX];
	for (size_t i = 0; i < queries.count; i++) {
		jobs[i] = make_job(queries.at[i], options);
	}
	rw_responder_answer(responder, transport, jobs, queries.count, now_us);
	for (size_t i = 0; i < queries.count; i++) {
		if (jobs[i].verdict == RW_VERDICT_MISS) {
			FUZZ_ASSERT(rw_responder_defer(responder, jobs, i, &(uint8_t){i}, 1));
		}
	}
	resume_all(jobs, now_us);
	size_t answered = 0;
	for (size_t i = 0; i < queries.count; i++) {
		FUZZ_ASSERT(jobs[i].verdict != RW_VERDICT_MISS);
		answered += jobs[i].verdict == RW_VERDICT_REPLY &&
			    check(&jobs[i], queries.at[i], transport);
		free(jobs[i].message);
	}
	FUZZ_ASSERT(answered == 0 || !(options & FROM_STRANGER));
	bool accepted = answered == queries.count;
	fuzz_parts_clear(&queries);
	return accepted;
}
