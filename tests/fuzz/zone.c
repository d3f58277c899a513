#include "zone.h"

#include "rootward/answer.h"

static void check_saving(const rw_zonedata_t *zone)
{
	rw_error_t error;
	size_t size = 0;
	uint8_t *packed = rw_zonedata_pack(zone, &size);
	rw_zonedata_t *again =
		rw_zonedata_unpack(RW_NAME_ROOT, RW_ZONEDATA_ROOT_LIMITS, packed, size, &error);
	FUZZ_ASSERT_WITH(again != NULL, error.text);
	const rw_records_t *before = rw_zonedata_records(zone);
	const rw_records_t *after = rw_zonedata_records(again);
	FUZZ_ASSERT(before->count == after->count);
	for (size_t i = 0; i < before->count; i++) {
		FUZZ_ASSERT(fuzz_same_record(&before->items[i], &after->items[i]));
		FUZZ_ASSERT(i == 0 ||
			    rw_name_compare(after->items[i - 1].owner, after->items[i].owner) <= 0);
	}
	rw_zonedata_free(again);
	free(packed);
}

/* The zone's own keys are its anchors. */
static void verify(const rw_zonedata_t *zone)
{
	rw_rrset_t keys;
	bool has_keys = rw_zonedata_find(zone, RW_NAME_ROOT, RW_TYPE_DNSKEY, &keys);
	const rw_zonedata_trust_t trust = {
		has_keys ? &(rw_records_t){.items = keys.records, .count = keys.count} : NULL,
		FUZZ_WALL};
	rw_zonedata_verified_t verified;
	rw_error_t error = {""};
	fuzz_explained(rw_zonedata_verify(zone, &trust, &verified, &error), &error);
	error.text[0] = '\0';
	fuzz_explained(rw_zonedata_is_understood(zone, &error), &error);
}

static void ask(const rw_root_table_t *table, const uint8_t *qname, uint16_t qtype)
{
	static uint8_t wire[RW_MESSAGE_MAX];
	const rw_root_question_t question = {qname, qtype, true, {FUZZ_WALL, 1}};
	rw_message_t reply;
	uint32_t age = 0;
	const uint8_t *packed = rw_root_table_answer(table, &question, &age);
	if (packed != NULL) {
		fuzz_parse_own(&reply, wire, rw_packed_to_message(packed, qname, qtype, age, wire));
	}
	size_t size = rw_root_table_reply(table, &question, wire);
	if (size > 0) {
		fuzz_parse_own(&reply, wire, size);
		FUZZ_ASSERT(rw_name_equal(reply.qname, qname) && reply.qtype == qtype);
	}
}

rw_root_table_t *fuzz_root_table_new(const rw_zonedata_t *zone)
{
	const rw_records_t *records = rw_zonedata_records(zone);
	const rw_root_setup_t setup = {
		.max_ttl = 86400, .secure = true, .deadline = {INT64_MAX, UINT32_MAX}};
	rw_error_t error = {""};
	rw_root_table_t *table = rw_root_table_new(records->items, records->count, &setup, &error);
	fuzz_explained(table != NULL, &error);
	return table;
}

static void serve(const rw_zonedata_t *zone)
{
	rw_root_table_t *table = fuzz_root_table_new(zone);
	if (table == NULL) {
		return;
	}
	ask(table, (const uint8_t *)"\3www\4none", RW_TYPE_A);
	RW_EACH_RECORD (record, rw_zonedata_records(zone)) {
		ask(table, record->owner, record->type);
	}
	rw_root_table_free(table);
}

bool fuzz_use_zone(rw_zonedata_t *zone)
{
	if (zone == NULL) {
		return false;
	}
	RW_EACH_RECORD (record, rw_zonedata_records(zone)) {
		FUZZ_ASSERT(rw_rdata_check(record->type, record->rdata, record->size));
	}
	verify(zone);
	check_saving(zone);
	serve(zone);
	rw_zonedata_free(zone);
	return true;
}
