#include "dialogue.h"

/* The least wait for a first try, and the most that retries alone can raise it to. */
#define RETRY_MS 150U
#define RETRY_MAX_MS 2400U

enum {
	QUERIES_MAX = 4,
	MISMATCHES_MAX = 8, /* more than stray packets explain: someone is guessing IDs */
	TCP_ROUND_TRIPS = 3,
	TCP_TIMEOUT_MIN_MS = 2000, /* outlasts one lost SYN */
	TCP_TIMEOUT_MAX_MS = 4000,
};

typedef enum cookie_verdict { COOKIE_NONE, COOKIE_GOOD, COOKIE_WRONG } cookie_verdict_t;

static bool uses(const rw_dialogue_t *dialogue, rw_feature_t feature)
{
	return (dialogue->approach.features & feature) != 0;
}

static rw_step_t fail(rw_dialogue_t *dialogue, const char *fault)
{
	dialogue->fault = fault;
	return RW_STEP_FAIL;
}

static rw_step_t next_query(rw_dialogue_t *dialogue, bool tcp, uint64_t now_us)
{
	if (dialogue->queries == QUERIES_MAX) {
		return fail(dialogue, "no usable reply after every fallback");
	}
	dialogue->queries++;
	dialogue->tcp = tcp;
	dialogue->mismatches = 0;
	dialogue->sent_us = now_us;
	rw_query_write(&dialogue->query, &dialogue->question, &dialogue->approach);
	return RW_STEP_RESEND;
}

void rw_dialogue_start(rw_dialogue_t *dialogue, rw_servers_t *servers,
		       const rw_question_t *question, bool randomise_case, uint64_t now_us)
{
	*dialogue = (rw_dialogue_t){.question = *question, .servers = servers};
	rw_name_copy(dialogue->qname, question->qname);
	dialogue->question.qname = dialogue->qname;
	rw_servers_approach(servers, &question->server, question->patient, now_us,
			    &dialogue->approach);
	/* A server that is quick for most names never backs off, so its slow ones need this. */
	uint32_t *timeout_ms = &dialogue->approach.timeout_ms;
	*timeout_ms =
		RW_MAX(*timeout_ms, RW_MIN(RETRY_MS << RW_MIN(question->retries, 8), RETRY_MAX_MS));
	if (!randomise_case) {
		dialogue->approach.features &= ~RW_FEATURE_CASE;
	}
	if (!uses(dialogue, RW_FEATURE_EDNS)) {
		dialogue->approach.features &= ~RW_FEATURE_COOKIE;
	}
	if (question->tls.name != NULL) {
		/* The others guard against forgery, and a cookie would link our connections. */
		dialogue->approach.features &= RW_FEATURE_EDNS;
		dialogue->question.tls = (rw_tls_terms_t){"", ""}; /* the texts were only lent */
		dialogue->question.tcp = true;
	}
	next_query(dialogue, dialogue->question.tcp, now_us);
}

uint64_t rw_dialogue_deadline(const rw_dialogue_t *dialogue)
{
	uint64_t timeout_ms = dialogue->approach.timeout_ms;
	if (dialogue->tcp) {
		timeout_ms = RW_MAX(timeout_ms * TCP_ROUND_TRIPS, TCP_TIMEOUT_MIN_MS);
		timeout_ms = RW_MIN(timeout_ms, TCP_TIMEOUT_MAX_MS);
	}
	return dialogue->sent_us + timeout_ms * 1000;
}

/* TCP as a fallback says nothing of how the server does over UDP. */
static bool is_on_first_transport(const rw_dialogue_t *dialogue)
{
	return dialogue->tcp == dialogue->question.tcp;
}

rw_step_t rw_dialogue_mismatch(rw_dialogue_t *dialogue, uint64_t now_us)
{
	if (dialogue->tcp) {
		return fail(dialogue, "the reply over TCP is to another query");
	}
	if (++dialogue->mismatches < MISMATCHES_MAX) {
		return RW_STEP_WAIT;
	}
	return next_query(dialogue, true, now_us);
}

/* Either a forger or a sloppy server sent this. The real reply may yet come; if not, TCP tells. */
static rw_step_t doubt(rw_dialogue_t *dialogue, rw_feature_t feature, uint64_t now_us)
{
	dialogue->doubted |= feature;
	return rw_dialogue_mismatch(dialogue, now_us);
}

/* Leaves the features out from now on, but remembers nothing. */
static rw_step_t retry_without(rw_dialogue_t *dialogue, unsigned features, bool tcp,
			       uint64_t now_us)
{
	dialogue->approach.features &= ~features;
	return next_query(dialogue, tcp, now_us);
}

rw_step_t rw_dialogue_miss(rw_dialogue_t *dialogue, rw_exchange_status_t cause, const char *fault,
			   uint64_t now_us)
{
	unsigned doubted = dialogue->doubted & dialogue->approach.features;
	if (doubted != 0 && !dialogue->tcp) {
		return next_query(dialogue, true, now_us);
	}
	if (doubted != 0) {
		/* A sloppy server without TCP must stay usable. Port and ID still guard it. */
		dialogue->refused |= doubted;
		return retry_without(dialogue, doubted, false, now_us);
	}
	const rw_addr_t *server = &dialogue->question.server;
	if (is_on_first_transport(dialogue) && cause == RW_EXCHANGE_TIMEOUT) {
		rw_servers_note_timeout(dialogue->servers, server, dialogue->sent_us, now_us);
	} else if (is_on_first_transport(dialogue)) {
		rw_servers_note_unreachable(dialogue->servers, server, dialogue->sent_us, now_us);
	}
	return fail(dialogue, fault);
}

static void note_reply(rw_dialogue_t *dialogue, uint64_t now_us)
{
	if (is_on_first_transport(dialogue)) {
		rw_servers_note_reply(dialogue->servers, &dialogue->question.server,
				      dialogue->sent_us, now_us);
	}
}

static void keep_cookie(rw_dialogue_t *dialogue, const uint8_t *bytes, size_t size, uint64_t now_us)
{
	rw_cookie_t *cookie = &dialogue->approach.cookie;
	if (size != cookie->size || memcmp(cookie->bytes, bytes, size) != 0) {
		memmove(cookie->bytes, bytes, size);
		cookie->size = size;
		rw_servers_note_cookie(dialogue->servers, &dialogue->question.server, cookie,
				       now_us);
	}
}

/* RFC 7873 section 5.3. A mere echo of the client cookie comes from a server without cookies. */
static cookie_verdict_t take_cookie(rw_dialogue_t *dialogue, const rw_message_t *reply,
				    uint64_t now_us)
{
	uint16_t size = 0;
	const uint8_t *bytes = rw_message_option(reply, RW_OPTION_COOKIE, &size);
	if (bytes == NULL) {
		return COOKIE_NONE;
	}
	bool has_server_part = size >= RW_CLIENT_COOKIE_SIZE + RW_SERVER_COOKIE_MIN &&
			       size <= RW_CLIENT_COOKIE_SIZE + RW_SERVER_COOKIE_MAX;
	if ((!has_server_part && size != RW_CLIENT_COOKIE_SIZE) ||
	    memcmp(bytes, dialogue->approach.cookie.bytes, RW_CLIENT_COOKIE_SIZE) != 0) {
		return COOKIE_WRONG;
	}
	if (!has_server_part) {
		return COOKIE_NONE;
	}
	keep_cookie(dialogue, bytes, size, now_us);
	return COOKIE_GOOD;
}

/* ACCEPT if the cookie gives no reason to distrust the reply. */
static rw_step_t check_cookie(rw_dialogue_t *dialogue, const rw_message_t *reply, uint64_t now_us)
{
	const rw_cookie_t *sent = &dialogue->approach.cookie;
	cookie_verdict_t verdict = take_cookie(dialogue, reply, now_us);
	if (verdict == COOKIE_GOOD) {
		return RW_STEP_ACCEPT;
	}
	if (dialogue->tcp) {
		dialogue->refused |= verdict == COOKIE_WRONG ? RW_FEATURE_COOKIE : 0;
		keep_cookie(dialogue, sent->bytes, RW_CLIENT_COOKIE_SIZE, now_us);
		return RW_STEP_ACCEPT;
	}
	if (verdict == COOKIE_WRONG) {
		return doubt(dialogue, RW_FEATURE_COOKIE, now_us);
	}
	if (sent->size > RW_CLIENT_COOKIE_SIZE) {
		dialogue->doubted |= RW_FEATURE_COOKIE;
		return next_query(dialogue, true, now_us);
	}
	return RW_STEP_ACCEPT;
}

static bool rejects_query(unsigned rcode)
{
	return rcode == RW_RCODE_FORMERR || rcode == RW_RCODE_NOTIMP || rcode == RW_RCODE_BADVERS;
}

/* Tries a plainer query, if the rcode blames the form of this one. ACCEPT if there is none. */
static rw_step_t fall_back(rw_dialogue_t *dialogue, const rw_message_t *reply, uint64_t now_us)
{
	if (dialogue->queries == QUERIES_MAX || !uses(dialogue, RW_FEATURE_EDNS)) {
		return RW_STEP_ACCEPT;
	}
	if (reply->rcode == RW_RCODE_BADCOOKIE && !dialogue->tcp) {
		bool tcp = dialogue->cookie_renewed;
		dialogue->cookie_renewed = true;
		return next_query(dialogue, tcp, now_us);
	}
	if (!rejects_query(reply->rcode) || (reply->has_edns && reply->rcode == RW_RCODE_NOTIMP)) {
		return RW_STEP_ACCEPT;
	}
	if (reply->has_edns && uses(dialogue, RW_FEATURE_COOKIE)) {
		dialogue->refused |= RW_FEATURE_COOKIE;
		return retry_without(dialogue, RW_FEATURE_COOKIE, dialogue->tcp, now_us);
	}
	/* Some old servers copy OPT into FORMERR, but only its absence is proof (RFC 6891). */
	dialogue->refused |= reply->has_edns ? 0 : RW_FEATURE_EDNS;
	return retry_without(dialogue, RW_FEATURE_EDNS | RW_FEATURE_COOKIE, dialogue->tcp, now_us);
}

/* For a reply that matches and is whole. */
static rw_step_t judge(rw_dialogue_t *dialogue, const rw_message_t *reply, uint64_t now_us)
{
	if (uses(dialogue, RW_FEATURE_COOKIE)) {
		rw_step_t step = check_cookie(dialogue, reply, now_us);
		if (step != RW_STEP_ACCEPT) {
			return step;
		}
	}
	note_reply(dialogue, now_us);
	dialogue->doubted = 0;
	rw_step_t step = fall_back(dialogue, reply, now_us);
	if (step != RW_STEP_ACCEPT) {
		return step;
	}
	if (!reply->has_question) {
		return fail(dialogue, reply->rcode == RW_RCODE_REFUSED
					      ? "REFUSED, without the question"
					      : "an error reply without the question");
	}
	if (dialogue->refused != 0 && !rejects_query(reply->rcode)) {
		rw_servers_note_lack(dialogue->servers, &dialogue->question.server,
				     dialogue->refused, now_us);
	}
	return RW_STEP_ACCEPT;
}

/* Without the question, a message can report an error, and is never data. */
static rw_step_t hear_bare_header(rw_dialogue_t *dialogue, const uint8_t *wire, size_t size,
				  rw_message_t *reply, uint64_t now_us)
{
	if (rw_message_parse(reply, wire, size) != NULL || reply->has_question) {
		*reply = (rw_message_t){.rcode = rw_read16(wire + RW_FLAGS_AT) & RW_FLAG_RCODE};
	}
	if (reply->rcode == RW_RCODE_NOERROR || reply->rcode == RW_RCODE_NXDOMAIN) {
		return rw_dialogue_mismatch(dialogue, now_us);
	}
	return judge(dialogue, reply, now_us);
}

rw_step_t rw_dialogue_hear(rw_dialogue_t *dialogue, const uint8_t *wire, size_t size,
			   rw_message_t *reply, uint64_t now_us)
{
	rw_match_t match = rw_query_match(&dialogue->query, wire, size);
	if (match == RW_MATCH_NONE) {
		return rw_dialogue_mismatch(dialogue, now_us);
	}
	if (rw_read16(wire + RW_FLAGS_AT) & RW_FLAG_TC) {
		note_reply(dialogue, now_us);
		return dialogue->tcp ? fail(dialogue, "the reply over TCP is truncated")
				     : next_query(dialogue, true, now_us);
	}
	if (match == RW_MATCH_HEADER) {
		return hear_bare_header(dialogue, wire, size, reply, now_us);
	}
	if (match == RW_MATCH_OTHER_CASE && uses(dialogue, RW_FEATURE_CASE)) {
		if (!dialogue->tcp) {
			return doubt(dialogue, RW_FEATURE_CASE, now_us);
		}
		dialogue->refused |= RW_FEATURE_CASE;
	}
	const char *fault = rw_message_parse(reply, wire, size);
	if (fault == NULL) {
		return judge(dialogue, reply, now_us);
	}
	/* A server that chokes on OPT may leave its counts as they were in the query. */
	if (rejects_query(rw_read16(wire + RW_FLAGS_AT) & RW_FLAG_RCODE)) {
		return hear_bare_header(dialogue, wire, size, reply, now_us);
	}
	return fail(dialogue, fault);
}
