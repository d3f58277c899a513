/* One message from a server, through each of its readers. The input is the message. */
#include "control/resolver/scrub.h"
#include "control/root/priming_reply.h"
#include "control/upstream/dialogue.h"
#include "fuzz.h"
#include "rootward/denial.h"
#include "rootward/text.h"

#define ARENA_MAX (64 << 20)
#define MAX_TTL 86400

/* The reply gets the query's ID, which a fuzzer would not guess. */
static void converse(fuzz_input_t input, const rw_message_t *message)
{
	rw_servers_t *servers = rw_servers_new(0);
	rw_question_t question = {.qname = message->qname, .qtype = message->qtype};
	rw_addr_parse(&question.server, "192.0.2.1", RW_DNS_PORT);
	rw_dialogue_t dialogue;
	rw_dialogue_start(&dialogue, servers, &question, false, 1);
	uint8_t *wire = fuzz_copy(input.bytes, input.size);
	rw_message_t heard;
	rw_step_t step = RW_STEP_RESEND;
	while (step == RW_STEP_RESEND) {
		FUZZ_ASSERT(dialogue.queries <= 4);
		fuzz_parse_own(&heard, dialogue.query.wire, dialogue.query.size);
		memcpy(wire, dialogue.query.wire, RW_MIN(input.size, (size_t)2));
		step = rw_dialogue_hear(&dialogue, wire, input.size, &heard, 2);
	}
	FUZZ_ASSERT(step != RW_STEP_ACCEPT ||
		    (heard.flags & (RW_FLAG_QR | RW_FLAG_TC)) == RW_FLAG_QR);
	FUZZ_ASSERT(step != RW_STEP_FAIL || dialogue.fault != NULL);
	free(wire);
	rw_servers_free(servers);
}

static rw_records_t read_records(const rw_message_t *message, rw_arena_t *arena)
{
	rw_records_t records = {0};
	rw_cursor_t cursor;
	rw_cursor_init(&cursor, message);
	while (rw_cursor_next(&cursor)) {
		const rw_record_t *record = &cursor.record;
		FUZZ_ASSERT(rw_name_check(record->owner, RW_NAME_MAX) > 0);
		if (cursor.rclass == RW_CLASS_IN) {
			FUZZ_ASSERT(rw_rdata_check(record->type, record->rdata, record->size));
			rw_records_add(&records, arena, record);
			char *line = rw_record_format(record); /* as ctl dump shows it */
			fuzz_check_printable(line);
			free(line);
		}
	}
	return records;
}

static void check_name_text(const uint8_t *name)
{
	uint8_t again[RW_NAME_MAX];
	FUZZ_ASSERT(rw_name_parse(again, RW_NAME_TEXT(name)) && rw_name_equal(name, again));
}

static void check_proof(rw_proof_t proof)
{
	FUZZ_ASSERT(proof.result != RW_PROOF_FAILED || proof.cause != NULL);
}

static void prove(const rw_records_t *records, const rw_asked_t *asked)
{
	rw_work_t work = {.hashes = 32};
	const rw_evidence_t evidence = {asked->zone, records, &work};
	check_proof(rw_prove_no_name(&evidence, asked->qname));
	check_proof(rw_prove_no_data(&evidence, asked->qname, asked->qtype));
	check_proof(rw_prove_expansion(&evidence, asked->qname, rw_name_labels(asked->zone)));
}

/* Compression may change the case of names in RDATA, and signatures move to the end. */
static void check_same_records(const rw_records_t *before, const rw_records_t *after)
{
	FUZZ_ASSERT(before->count == after->count);
	RW_EACH_RECORD (record, after) {
		rw_rdata_canonicalise(record->type, (uint8_t *)record->rdata, record->size);
	}
	RW_EACH_RECORD (record, before) {
		rw_rdata_canonicalise(record->type, (uint8_t *)record->rdata, record->size);
		FUZZ_ASSERT_WITH(rw_records_have(after, record), RW_TYPE_TEXT(record->type));
	}
}

static void check_packing(const rw_link_t *link, const rw_asked_t *asked, rw_arena_t *arena)
{
	static rw_scratch_t scratch;
	size_t size = rw_link_pack(link, asked->qname, asked->qtype, &scratch);
	if (size == 0) {
		return;
	}
	uint8_t *packed = fuzz_copy(scratch.packed, size);
	FUZZ_ASSERT(rw_packed_size(packed) == size);
	rw_link_t again;
	rw_link_unpack(&again, arena, asked->qname, asked->qtype, packed, 0, &scratch);
	FUZZ_ASSERT(again.rcode == link->rcode);
	check_same_records(&link->answer, &again.answer);
	check_same_records(&link->authority, &again.authority);
	free(packed);
}

static void check_bailiwick(const rw_records_t *records, const rw_asked_t *asked)
{
	RW_EACH_RECORD (record, records) {
		FUZZ_ASSERT_WITH(rw_name_within(record->owner, asked->zone),
				 RW_NAME_TEXT(record->owner));
	}
}

static bool scrub(const rw_message_t *message, const rw_asked_t *asked, rw_arena_t *arena)
{
	rw_scrubbed_t scrubbed;
	rw_scrub(&scrubbed, arena, message, asked);
	if (scrubbed.kind == RW_REPLY_LAME || scrubbed.kind == RW_REPLY_BROKEN) {
		FUZZ_ASSERT(scrubbed.fault != NULL);
		return false;
	}
	check_bailiwick(&scrubbed.link.answer, asked);
	check_bailiwick(&scrubbed.link.authority, asked);
	check_bailiwick(&scrubbed.servers, asked);
	check_bailiwick(&scrubbed.evidence, asked);
	check_packing(&scrubbed.link, asked, arena);
	return true;
}

static void prime(const rw_message_t *message)
{
	static rw_root_set_t set;
	const rw_root_filter_t filter = {.egress = &(rw_egress_t){.ipv4 = true, .ipv6 = true}};
	rw_error_t error = {""};
	if (fuzz_explained(rw_root_set_read(&set, message, &filter, &error), &error)) {
		rw_root_set_add_addresses(&set, message, &filter);
		FUZZ_ASSERT(set.name_count > 0 && set.address_count <= RW_ROOTS_MAX);
	}
}

bool fuzz_replies(fuzz_input_t input)
{
	rw_message_t message;
	if (rw_message_parse(&message, input.bytes, input.size) != NULL || !message.has_question) {
		converse(input, &(rw_message_t){.qtype = RW_TYPE_NS});
		return false;
	}
	converse(input, &message);
	prime(&message);
	check_name_text(message.qname);
	/* The ID stands in for what the resolver knows of the server. */
	const rw_asked_t asked = {.zone = rw_name_suffix(message.qname, message.id & 3),
				  .qname = message.qname,
				  .qtype = message.qtype,
				  .recursion = message.id & 4,
				  .max_ttl = MAX_TTL};
	rw_arena_t arena = rw_arena_make(ARENA_MAX);
	const rw_records_t records = read_records(&message, &arena);
	prove(&records, &asked);
	bool accepted = scrub(&message, &asked, &arena);
	rw_arena_clear(&arena);
	return accepted;
}
