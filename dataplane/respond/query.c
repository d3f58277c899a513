#include "query.h"

#include "rootward/message.h"

/* RFC 6895 section 3.1 keeps 128 to 255 for types that no zone holds. */
#define META_TYPE_FIRST 128
#define POINTER_BITS 0xc0

const rw_denial_t rw_no_question = {RW_RCODE_FORMERR, RW_EDE_OTHER, "no question"};
static const rw_denial_t bad_question = {RW_RCODE_FORMERR, RW_EDE_OTHER, "bad question"};
static const rw_denial_t bad_records = {RW_RCODE_FORMERR, RW_EDE_OTHER, "bad record in query"};
static const rw_denial_t bad_opt = {RW_RCODE_FORMERR, RW_EDE_OTHER, "bad OPT record"};
static const rw_denial_t bad_type = {RW_RCODE_FORMERR, RW_EDE_OTHER, "not a query type"};
static const rw_denial_t other_version = {.rcode = RW_RCODE_BADVERS};
static const rw_denial_t other_opcode = {RW_RCODE_NOTIMP, RW_EDE_NOT_SUPPORTED, "opcode"};
static const rw_denial_t other_type = {RW_RCODE_NOTIMP, RW_EDE_NOT_SUPPORTED, "meta type"};
static const rw_denial_t other_class = {RW_RCODE_REFUSED, RW_EDE_NOT_SUPPORTED, "class IN only"};
static const rw_denial_t transfer = {RW_RCODE_REFUSED, RW_EDE_NOT_SUPPORTED, "no zone transfers"};

/* The compiler makes SSE2 or NEON of this, or plain code where there is neither. */
typedef uint8_t vector_t __attribute__((vector_size(16)));

/* Reads and writes up to 15 bytes more than `size`. */
static inline void lower_vectors(uint8_t *to, const uint8_t *from, size_t size)
{
	for (size_t at = 0; at < size; at += sizeof(vector_t)) {
		vector_t bytes;
		memcpy(&bytes, from + at, sizeof(bytes));
		bytes |= (vector_t)((vector_t)(bytes - 'A') <= 'Z' - 'A') & ('a' - 'A');
		memcpy(to + at, &bytes, sizeof(bytes));
	}
}

/* Returns where the name at `at` ends, which is past `size` if it is bad. */
static size_t skip_name(const uint8_t *message, size_t size, size_t at)
{
	while (at < size && message[at] != 0 && message[at] <= RW_LABEL_MAX) {
		at += message[at] + 1U;
	}
	if (at >= size || message[at] == 0) {
		return at + 1;
	}
	return message[at] >= POINTER_BITS ? at + 2 : size + 1;
}

/* `at` follows the owner. Even a bad OPT gets one in reply (RFC 6891 section 7). */
RW_INLINE const rw_denial_t *read_opt(rw_query_t *restrict query, const uint8_t *message,
				      size_t size, size_t at)
{
	const uint8_t *fixed = message + at;
	uint16_t offered = rw_read16(fixed + 2);
	uint8_t version = fixed[5];
	size_t options_size = rw_read16(fixed + 8);
	query->has_edns = true;
	query->dnssec_ok = (rw_read16(fixed + 6) & RW_EDNS_DO) != 0;
	query->limit = RW_MAX(query->limit, RW_MIN(offered, (uint16_t)RW_UDP_EDNS));
	if (rw_unlikely(version != 0)) {
		return &other_version;
	}
	if (rw_likely(options_size == 0)) {
		return NULL;
	}
	at += RW_RECORD_FIXED_SIZE;
	if (options_size > size - at || !rw_options_check(message + at, options_size)) {
		return &bad_opt;
	}
	query->options_at = (uint16_t)at;
	return NULL;
}

/* Looks for OPT in a message of any shape. Each step takes bytes, so the size bounds the work. */
static const rw_denial_t *walk_message(rw_query_t *query, const uint8_t *message, size_t size)
{
	size_t at = RW_HEADER_SIZE;
	for (size_t left = rw_read16(message + RW_QDCOUNT_AT); left > 0 && at <= size; left--) {
		at = skip_name(message, size, at) + RW_QUESTION_FIXED_SIZE;
	}
	size_t before = rw_read16(message + RW_ANCOUNT_AT) + rw_read16(message + RW_ANCOUNT_AT + 2);
	size_t records = before + rw_read16(message + RW_ARCOUNT_AT);
	const rw_denial_t *denial = NULL;
	for (size_t i = 0; i < records && denial == NULL; i++) {
		size_t fixed = skip_name(message, size, at);
		if (fixed + RW_RECORD_FIXED_SIZE > size) {
			return &bad_records;
		}
		if (rw_read16(message + fixed) == RW_TYPE_OPT) {
			bool misplaced = query->has_edns || i < before || message[at] != 0;
			denial = read_opt(query, message, size, fixed);
			denial = misplaced ? &bad_opt : denial;
		}
		at = fixed + RW_RECORD_FIXED_SIZE + rw_read16(message + fixed + 8);
	}
	/* IXFR alone comes with a record outside the additional section. */
	bool stray = before != 0 && query->qtype != RW_TYPE_IXFR;
	return denial == NULL && (at > size || stray) ? &bad_records : denial;
}

static inline const rw_denial_t *judge_type(uint16_t qtype)
{
	if (rw_likely(qtype != 0 && qtype != RW_TYPE_OPT && qtype < META_TYPE_FIRST)) {
		return NULL;
	}
	switch (qtype) {
	case 0:
	case RW_TYPE_OPT:
	case RW_TYPE_NXNAME:
	case RW_TYPE_TSIG:
		return &bad_type;
	case RW_TYPE_AXFR:
	case RW_TYPE_IXFR:
		return &transfer;
	default:
		return qtype < RW_TYPE_ANY ? &other_type : NULL;
	}
}

RW_INLINE const rw_denial_t *read_question(rw_query_t *restrict query, uint8_t qname[RW_QNAME_ROOM],
					   const uint8_t *message, size_t size)
{
	const uint8_t *name = message + RW_HEADER_SIZE;
	size_t name_size = rw_name_check(name, size - RW_HEADER_SIZE);
	size_t end = RW_HEADER_SIZE + name_size + RW_QUESTION_FIXED_SIZE;
	if (rw_unlikely(rw_read16(message + RW_QDCOUNT_AT) != 1 || name_size == 0 || end > size)) {
		return rw_read16(message + RW_QDCOUNT_AT) == 0 ? &rw_no_question : &bad_question;
	}
	lower_vectors(qname, name, name_size);
	query->qtype = rw_read16(name + name_size);
	query->question_end = (uint16_t)end;
	return rw_read16(name + name_size + 2) == RW_CLASS_IN ? judge_type(query->qtype)
							      : &other_class;
}

/* In place: copying a whole struct would stall on the narrow stores that made it. */
static inline void read_header(rw_query_t *query, const uint8_t *message, rw_transport_t transport)
{
	memset(query, 0, sizeof(*query));
	query->flags = rw_read16(message + RW_FLAGS_AT);
	query->question_end = RW_HEADER_SIZE;
	query->limit = transport == RW_TRANSPORT_UDP ? RW_UDP_CLASSIC : RW_MESSAGE_MAX;
}

__attribute__((noinline)) static const rw_denial_t *parse_any(rw_query_t *query,
							      uint8_t qname[RW_QNAME_ROOM],
							      const uint8_t *message, size_t size,
							      rw_transport_t transport)
{
	read_header(query, message, transport);
	const rw_denial_t *of_question = read_question(query, qname, message, size);
	const rw_denial_t *of_records = walk_message(query, message, size);
	/* Other opcodes give the sections other meanings, so their shape is no fault. */
	if ((query->flags & RW_FLAG_OPCODE) != 0 && of_records != &other_version) {
		return &other_opcode;
	}
	return of_records != NULL ? of_records : of_question;
}

/* Nearly every query is sound, and ends after its question or with a lone OPT. */
RW_INLINE bool parse_plain(rw_query_t *query, uint8_t qname[RW_QNAME_ROOM], const uint8_t *message,
			   size_t size)
{
	if (rw_unlikely((query->flags & RW_FLAG_OPCODE) != 0 ||
			rw_read32(message + RW_ANCOUNT_AT) != 0 ||
			read_question(query, qname, message, size) != NULL)) {
		return false;
	}
	size_t at = query->question_end;
	uint16_t additional = rw_read16(message + RW_ARCOUNT_AT);
	return additional == 0 ||
	       rw_likely(additional == 1 && at + RW_OPT_SIZE <= size && message[at] == 0 &&
			 rw_read16(message + at + 1) == RW_TYPE_OPT &&
			 read_opt(query, message, size, at + 1) == NULL);
}

const rw_denial_t *rw_query_parse(rw_query_t *restrict query, uint8_t qname[RW_QNAME_ROOM],
				  const uint8_t *message, size_t size, rw_transport_t transport)
{
	read_header(query, message, transport);
	return rw_likely(parse_plain(query, qname, message, size))
		       ? NULL
		       : parse_any(query, qname, message, size, transport);
}
