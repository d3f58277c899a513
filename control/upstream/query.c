#include "query.h"

#include "rootward/random.h"

enum { CASE_BIT = 0x20 };

/* A label's length is at most 63, so it never reads as a letter. */
static bool is_letter(uint8_t byte)
{
	return (byte | CASE_BIT) >= 'a' && (byte | CASE_BIT) <= 'z';
}

static void randomise_case(uint8_t *name, size_t size)
{
	uint8_t bits[(RW_NAME_MAX + 7) / 8];
	rw_random_bytes(bits, (size + 7) / 8);
	for (size_t i = 0; i < size; i++) {
		if (is_letter(name[i]) && (bits[i / 8] >> i % 8 & 1) != 0) {
			name[i] ^= CASE_BIT;
		}
	}
}

static size_t write_opt(uint8_t *at, const rw_approach_t *approach)
{
	size_t options_size = 0;
	if (approach->features & RW_FEATURE_COOKIE) {
		uint8_t *option = at + RW_OPT_SIZE;
		rw_write16(option, RW_OPTION_COOKIE);
		rw_write16(option + 2, approach->cookie.size);
		memcpy(option + RW_OPTION_HEAD_SIZE, approach->cookie.bytes, approach->cookie.size);
		options_size = RW_OPTION_HEAD_SIZE + approach->cookie.size;
	}
	at[0] = 0;
	rw_write16(at + 1, RW_TYPE_OPT);
	rw_write16(at + 3, RW_UDP_EDNS);
	rw_write32(at + 5, RW_EDNS_DO);
	rw_write16(at + 9, options_size);
	return RW_OPT_SIZE + options_size;
}

/* `opt` ends the message of `size` bytes. Returns how many it adds. */
static size_t pad(uint8_t *opt, size_t size)
{
	size_t options_size = rw_read16(opt + 9);
	size_t added = RW_ROUND_UP(size + RW_OPTION_HEAD_SIZE, RW_QUERY_BLOCK) - size;
	uint8_t *option = memset(opt + RW_OPT_SIZE + options_size, 0, added);
	rw_write16(option, RW_OPTION_PADDING);
	rw_write16(option + 2, added - RW_OPTION_HEAD_SIZE);
	rw_write16(opt + 9, options_size + added);
	return added;
}

void rw_query_write(rw_query_t *query, const rw_question_t *question, const rw_approach_t *approach)
{
	uint8_t *wire = query->wire;
	memset(wire, 0, RW_HEADER_SIZE);
	rw_random_bytes(wire, sizeof(uint16_t));
	rw_write16(wire + RW_FLAGS_AT, question->flags & (RW_FLAG_RD | RW_FLAG_CD));
	rw_write16(wire + RW_QDCOUNT_AT, 1);

	uint8_t *at = wire + RW_HEADER_SIZE;
	query->name_size = rw_name_copy(at, question->qname);
	if (approach->features & RW_FEATURE_CASE) {
		randomise_case(at, query->name_size);
	}
	at += query->name_size;
	rw_write16(at, question->qtype);
	rw_write16(at + 2, RW_CLASS_IN);
	at += RW_QUESTION_FIXED_SIZE;

	if (approach->features & RW_FEATURE_EDNS) {
		rw_write16(wire + RW_ARCOUNT_AT, 1);
		uint8_t *opt = at;
		at += write_opt(opt, approach);
		at += question->tls.name != NULL ? pad(opt, at - wire) : 0;
	}
	query->size = at - wire;
}

/* Compares as much of the question as the reply holds. */
static rw_match_t match_question(const rw_query_t *query, const uint8_t *echo, size_t available)
{
	const uint8_t *sent = query->wire + RW_HEADER_SIZE;
	size_t size = query->name_size + RW_QUESTION_FIXED_SIZE;
	if (available >= size && memcmp(sent, echo, size) == 0) {
		return RW_MATCH_EXACT;
	}
	for (size_t i = 0; i < RW_MIN(size, available); i++) {
		bool in_name = i < query->name_size;
		if (in_name ? rw_lower(sent[i]) != rw_lower(echo[i]) : sent[i] != echo[i]) {
			return RW_MATCH_NONE;
		}
	}
	return available >= size ? RW_MATCH_OTHER_CASE : RW_MATCH_HEADER;
}

rw_match_t rw_query_match(const rw_query_t *query, const uint8_t *reply, size_t size)
{
	if (size < RW_HEADER_SIZE || rw_read16(reply) != rw_read16(query->wire) ||
	    (rw_read16(reply + RW_FLAGS_AT) & (RW_FLAG_QR | RW_FLAG_OPCODE)) != RW_FLAG_QR) {
		return RW_MATCH_NONE;
	}
	switch (rw_read16(reply + RW_QDCOUNT_AT)) {
	case 0:
		return RW_MATCH_HEADER;
	case 1:
		return match_question(query, reply + RW_HEADER_SIZE, size - RW_HEADER_SIZE);
	default:
		return RW_MATCH_NONE;
	}
}
