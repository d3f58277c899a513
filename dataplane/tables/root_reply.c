/* The root table as a root server (RFC 4035 section 3.1). The reply never leaves the process, so
 * its names are not compressed. A question is answered only where its kind has a ready answer. */
#include "root_layout.h"

typedef struct writer {
	const rw_root_table_t *table;
	uint8_t *wire;
	size_t size;
	bool overflowed;
} writer_t;

static void put_record(writer_t *writer, rw_section_t section, const rw_record_t *record)
{
	size_t size = rw_name_size(record->owner) + RW_RECORD_FIXED_SIZE + record->size;
	if (size > RW_MESSAGE_MAX - writer->size) {
		writer->overflowed = true;
		return;
	}
	uint8_t *at = writer->wire + writer->size;
	at += rw_name_copy(at, record->owner);
	rw_write16(at, record->type);
	rw_write16(at + 2, RW_CLASS_IN);
	rw_write32(at + 4, record->ttl);
	rw_write16(at + 8, record->size);
	memcpy(at + RW_RECORD_FIXED_SIZE, record->rdata, record->size);
	writer->size += size;
	uint8_t *count = writer->wire + RW_ANCOUNT_AT + section * sizeof(uint16_t);
	rw_write16(count, rw_read16(count) + 1);
}

static void put_set(writer_t *writer, rw_section_t section, rw_root_set_t set)
{
	for (size_t i = 0; i < set.count; i++) {
		put_record(writer, section, &set.records[i]);
	}
}

static void put_glue(writer_t *writer, const rw_record_t *ns)
{
	uint8_t host[RW_NAME_MAX];
	rw_name_copy_lower(host, ns->rdata);
	const rw_root_set_t node = rw_root_node(writer->table, host);
	for (size_t i = 0; i < node.count; i++) {
		if (node.records[i].type == RW_TYPE_A || node.records[i].type == RW_TYPE_AAAA) {
			put_record(writer, RW_ADDITIONAL, &node.records[i]);
		}
	}
}

static bool put_referral(writer_t *writer, const rw_tld_t *tld)
{
	put_set(writer, RW_AUTHORITY, tld->servers);
	put_set(writer, RW_AUTHORITY, tld->evidence);
	for (size_t i = 0; i < tld->servers.count && !writer->overflowed; i++) {
		if (tld->servers.records[i].type == RW_TYPE_NS) {
			put_glue(writer, &tld->servers.records[i]);
		}
	}
	return true;
}

static bool put_data(writer_t *writer, rw_root_set_t set)
{
	rw_write16(writer->wire + RW_FLAGS_AT, RW_FLAG_QR | RW_FLAG_AA);
	put_set(writer, RW_ANSWER, set);
	return true;
}

static bool put_denial(writer_t *writer, uint8_t rcode, rw_root_denial_t denial)
{
	rw_write16(writer->wire + RW_FLAGS_AT, RW_FLAG_QR | RW_FLAG_AA | rcode);
	for (size_t i = 0; i < RW_COUNT_OF(denial.sets); i++) {
		put_set(writer, RW_AUTHORITY, denial.sets[i]);
	}
	return true;
}

static bool reply_for_apex(writer_t *writer, uint16_t qtype)
{
	const rw_root_table_t *table = writer->table;
	const rw_apex_set_t *apex = rw_root_apex(table, qtype);
	if (apex != NULL) {
		return apex->answer != NULL && put_data(writer, apex->set);
	}
	return table->apex_no_data != NULL &&
	       put_denial(writer, RW_RCODE_NOERROR, rw_root_no_data(table, table->apex_nsec));
}

static bool reply_beneath_apex(writer_t *writer, const uint8_t *qname, uint16_t qtype)
{
	const rw_root_table_t *table = writer->table;
	bool exists = false;
	const rw_tld_t *tld = rw_root_locate(table, qname, &exists);
	if (!exists) {
		return tld->gap_answer != NULL &&
		       put_denial(writer, RW_RCODE_NXDOMAIN, rw_root_no_name(table, tld));
	}
	if (tld->ds_answer == NULL) {
		return false;
	}
	if (qtype != RW_TYPE_DS || !rw_name_equal(qname, tld->name)) {
		return put_referral(writer, tld);
	}
	return tld->evidence.records->type == RW_TYPE_DS
		       ? put_data(writer, tld->evidence)
		       : put_denial(writer, RW_RCODE_NOERROR,
				    rw_root_no_data(table, tld->evidence));
}

size_t rw_root_table_reply(const rw_root_table_t *table, const rw_root_question_t *question,
			   uint8_t wire[RW_MESSAGE_MAX])
{
	if (!rw_root_table_is_usable(table, question->now)) {
		return 0;
	}
	memset(wire, 0, RW_HEADER_SIZE);
	rw_write16(wire + RW_FLAGS_AT, RW_FLAG_QR);
	rw_write16(wire + RW_QDCOUNT_AT, 1);
	size_t at = RW_HEADER_SIZE + rw_name_copy(wire + RW_HEADER_SIZE, question->qname);
	rw_write16(wire + at, question->qtype);
	rw_write16(wire + at + 2, RW_CLASS_IN);
	writer_t writer = {.table = table, .wire = wire, .size = at + RW_QUESTION_FIXED_SIZE};
	bool written = question->qname[0] == 0
			       ? reply_for_apex(&writer, question->qtype)
			       : reply_beneath_apex(&writer, question->qname, question->qtype);
	return written && !writer.overflowed ? writer.size : 0;
}
