/* The reader of untrusted DNS messages: bounds-checked, and it allocates nothing. Any thread. */
#pragma once

#include "rootward/dns.h"
#include "rootward/layer.h"
#include "rootward/name.h"

RW_LAYER(RW_LAYER_WIRE);

typedef enum rw_section { RW_ANSWER, RW_AUTHORITY, RW_ADDITIONAL, RW_SECTIONS } rw_section_t;

/* A record of class IN. It borrows both pointers; names in the RDATA are uncompressed. */
typedef struct rw_record {
	const uint8_t *owner;
	const uint8_t *rdata;
	uint32_t ttl;
	uint16_t type;
	uint16_t size;
} rw_record_t;

static inline bool rw_type_is_alias(uint16_t type)
{
	return type == RW_TYPE_CNAME || type == RW_TYPE_DNAME;
}

/* The others ask for the CNAME itself. */
static inline bool rw_type_follows_aliases(uint16_t qtype)
{
	return qtype != RW_TYPE_CNAME && qtype != RW_TYPE_ANY;
}

/* The types that only a DO client gets unasked. */
static inline bool rw_type_is_proof(uint16_t type)
{
	return type == RW_TYPE_RRSIG || type == RW_TYPE_NSEC || type == RW_TYPE_NSEC3;
}

/* A message whose framing is known to be sound. It borrows `wire`. */
typedef struct rw_message {
	const uint8_t *wire;
	size_t size;
	uint16_t id;
	uint16_t flags;
	uint16_t rcode; /* with the upper bits from EDNS */
	uint16_t counts[RW_SECTIONS];
	uint16_t records_at;
	bool has_question;
	bool has_edns;
	uint16_t qtype;
	uint16_t qclass;
	const uint8_t *options; /* the RDATA of OPT */
	uint16_t options_size;
	uint8_t qname[RW_NAME_MAX];
} rw_message_t;

/* Checks the header, the question (at most one), every name, and the RDATA of the types that hold
 * names or have a fixed size. Returns NULL, or a static text that names the fault. Bytes after the
 * last record are ignored. A message with TC may be cut anywhere after its question, and then
 * counts no records. */
const char *rw_message_parse(rw_message_t *message, const uint8_t *wire, size_t size);
/* The first EDNS option with this code, or NULL. */
const uint8_t *rw_message_option(const rw_message_t *message, uint16_t code, uint16_t *size);
/* The same, in the RDATA of an OPT record that has passed the check below. */
const uint8_t *rw_options_find(const uint8_t *options, size_t options_size, uint16_t code,
			       uint16_t *size);
/* Whether the options fill the RDATA of an OPT record exactly. */
bool rw_options_check(const uint8_t *options, size_t size);

#define RW_EXPANDED_RDATA_MAX 1088 /* NAPTR: four bytes, three strings and a name */

/* `record` is valid until the next step. A TTL with its top bit set reads as 0 (RFC 2181). */
typedef struct rw_cursor {
	rw_record_t record;
	rw_section_t section;
	uint16_t rclass;
	/* Private. */
	const rw_message_t *message;
	size_t at;
	unsigned index;
	uint8_t owner[RW_NAME_MAX];
	uint8_t rdata[RW_EXPANDED_RDATA_MAX];
} rw_cursor_t;

void rw_cursor_init(rw_cursor_t *cursor, const rw_message_t *message);
/* Steps through all sections in order, passing over OPT. False at the end. */
bool rw_cursor_next(rw_cursor_t *cursor);

/* Lower-cases, in place, the names that RFC 4034 section 6.2 and RFC 6840 section 5.1 list. */
void rw_rdata_canonicalise(uint16_t type, uint8_t *rdata, size_t size);
/* Whether uncompressed RDATA passes the checks of rw_message_parse. */
bool rw_rdata_check(uint16_t type, const uint8_t *rdata, size_t size);

#define RW_TYPE_TEXT_MAX 16
/* The mnemonic, or TYPEnnn written into `text`. */
const char *rw_type_format(uint16_t type, char text[RW_TYPE_TEXT_MAX]);
#define RW_TYPE_TEXT(type) rw_type_format((type), (char[RW_TYPE_TEXT_MAX]){0})
/* The mnemonic, or "other". */
const char *rw_rcode_text(unsigned rcode);
