/* A packed answer: the reply after the question, ready to copy, with the offsets of its TTLs. It is
 * plain bytes at any alignment, and one packed answer serves clients with and without DO. It is
 * what the cache stores and what a resolver thread hands back. Nothing allocates. Any thread. */
#pragma once

#include "rootward/layer.h"
#include "rootward/message.h"

RW_LAYER(RW_LAYER_WIRE);

#define RW_PACKED_MAX (RW_MESSAGE_MAX + 16384) /* a full message, its TTL offsets and a reason */
#define RW_REASON_MAX 200		       /* bytes of EDE text */
#define RW_NEGATIVE_TTL_MAX 3600 /* seconds; RFC 2308 section 5 advises one to three hours */

typedef enum rw_security {
	RW_INSECURE, /* also what was not validated at all */
	RW_SECURE,
	RW_BOGUS, /* the records go to CD clients alone; others get SERVFAIL */
} rw_security_t;

/* An answer before it is packed. It borrows every pointer. */
typedef struct rw_answer {
	const uint8_t *qname; /* NULL: no name is compressed, so it may follow any question */
	uint16_t qtype;
	uint8_t rcode;
	rw_security_t security;
	uint16_t ede;	    /* counts only with a reason */
	const char *reason; /* EDE text, or NULL; cut at RW_REASON_MAX */
	const rw_record_t *answer;
	size_t answer_count;
	const rw_record_t *authority;
	size_t authority_count;
} rw_answer_t;

/* Returns the size, or 0 if it does not fit `capacity` or a DNS message. RRSIG, NSEC and NSEC3
 * records are set aside for DO clients, unless they are answers of the type that was asked. */
size_t rw_answer_pack(const rw_answer_t *answer, uint8_t *packed, size_t capacity);

/* The first byte, for the functions below. */
enum {
	RW_PACKED_RCODE = 0x0f,
	RW_PACKED_SIGNED = 0x10, /* some records are for DO clients alone */
	RW_PACKED_REASON = 0x20,
	RW_PACKED_SECURITY_SHIFT = 6,
};

static inline uint8_t rw_packed_rcode(const uint8_t *packed)
{
	return packed[0] & RW_PACKED_RCODE;
}

static inline rw_security_t rw_packed_security(const uint8_t *packed)
{
	return (rw_security_t)(packed[0] >> RW_PACKED_SECURITY_SHIFT);
}

static inline bool rw_packed_has_reason(const uint8_t *packed)
{
	return (packed[0] & RW_PACKED_REASON) != 0;
}

size_t rw_packed_size(const uint8_t *packed);
/* Copies the EDE text, with a NUL. False if there is none. */
bool rw_packed_reason(const uint8_t *packed, uint16_t *ede, char reason[RW_REASON_MAX + 1]);
/* A record of the answer section that any client gets, without its owner, and with the names in
 * its RDATA still compressed. False past the last. */
bool rw_packed_peek(const uint8_t *packed, size_t index, rw_record_t *record);
/* Whether the answer section starts with a CNAME or DNAME. */
bool rw_packed_has_alias(const uint8_t *packed);
/* Writes the records, `age` seconds older, after the question that ends at `at`, and sets ANCOUNT
 * and NSCOUNT. Returns where they end; or 0, with nothing written, if that is past `limit`. */
size_t rw_packed_write(const uint8_t *packed, bool dnssec, uint32_t age, uint8_t *message,
		       size_t at, size_t limit);
/* Writes the message that a DO and CD client would get after `age` seconds, without OPT, for
 * rw_message_parse to read. TTLs stop at 0. Returns its size. */
size_t rw_packed_to_message(const uint8_t *packed, const uint8_t *qname, uint16_t qtype,
			    uint32_t age, uint8_t wire[RW_MESSAGE_MAX]);
