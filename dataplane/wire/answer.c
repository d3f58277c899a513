/* The layout of a packed answer, with numbers big-endian:
 *
 *   1 byte      RW_PACKED_* bits
 *   4 each      record count and size of the plain answer and the plain authority segment
 *   4 each      the same for the two DNSSEC segments, if RW_PACKED_SIGNED
 *   2 a record  where its TTL lies, from the start of the records
 *   records     plain answer, DNSSEC answer, plain authority, DNSSEC authority
 *   reason      EDE code, text size in one byte and text, if RW_PACKED_REASON
 *
 * No plain record points into a DNSSEC segment or into what one displaces, so the plain segments
 * are also valid side by side. One A record packs into 27 bytes. */
#include "rootward/answer.h"

#include "compress.h"

enum segment { PLAIN_ANSWER, PLAIN_AUTHORITY, DNSSEC_ANSWER, DNSSEC_AUTHORITY, SEGMENTS };

enum { SEGMENT_HEAD_SIZE = 4, TTL_OFFSET_SIZE = 2, REASON_HEAD_SIZE = 3 };

typedef struct layout {
	size_t counts[SEGMENTS];
	size_t sizes[SEGMENTS];
	const uint8_t *ttl_offsets;
	const uint8_t *records;
} layout_t;

static size_t segment_head_at(enum segment segment)
{
	return 1 + (size_t)segment * SEGMENT_HEAD_SIZE;
}

static size_t head_size(uint8_t bits)
{
	return segment_head_at((bits & RW_PACKED_SIGNED) != 0 ? SEGMENTS : DNSSEC_ANSWER);
}

static size_t total(const size_t values[SEGMENTS])
{
	return values[0] + values[1] + values[2] + values[3];
}

/* Records are numbered through both sections. */
static const rw_record_t *record_at(const rw_answer_t *answer, size_t index)
{
	return index < answer->answer_count ? &answer->answer[index]
					    : &answer->authority[index - answer->answer_count];
}

static enum segment segment_of(const rw_answer_t *answer, size_t index)
{
	uint16_t type = record_at(answer, index)->type;
	if (index >= answer->answer_count) {
		return rw_type_is_proof(type) ? DNSSEC_AUTHORITY : PLAIN_AUTHORITY;
	}
	return rw_type_is_proof(type) && type != answer->qtype ? DNSSEC_ANSWER : PLAIN_ANSWER;
}

static uint8_t bits_of(const rw_answer_t *answer)
{
	unsigned bits = (answer->rcode & RW_PACKED_RCODE) | answer->security
								    << RW_PACKED_SECURITY_SHIFT;
	for (size_t i = 0; i < answer->answer_count + answer->authority_count; i++) {
		bits |= segment_of(answer, i) >= DNSSEC_ANSWER ? RW_PACKED_SIGNED : 0;
	}
	return (uint8_t)(bits | (answer->reason != NULL ? RW_PACKED_REASON : 0));
}

typedef struct packer {
	const rw_answer_t *answer;
	uint8_t *packed;
	uint8_t *next_ttl_offset;
	rw_compressor_t compressor;
} packer_t;

static void pack_segment(packer_t *packer, enum segment segment)
{
	const rw_answer_t *answer = packer->answer;
	size_t start = packer->compressor.size;
	uint16_t count = 0;
	for (size_t i = 0; i < answer->answer_count + answer->authority_count; i++) {
		if (segment_of(answer, i) == segment) {
			size_t ttl_at =
				rw_compressor_put(&packer->compressor, record_at(answer, i));
			rw_write16(packer->next_ttl_offset, (uint16_t)ttl_at);
			packer->next_ttl_offset += TTL_OFFSET_SIZE;
			count++;
		}
	}
	if (segment_head_at(segment) < head_size(packer->packed[0])) {
		uint8_t *head = packer->packed + segment_head_at(segment);
		rw_write16(head, count);
		rw_write16(head + 2, (uint16_t)(packer->compressor.size - start));
	}
}

static void pack_segments(packer_t *packer)
{
	rw_compressor_t *compressor = &packer->compressor;
	pack_segment(packer, PLAIN_ANSWER);
	size_t fixed_size = compressor->size;
	compressor->hidden_from = compressor->target_count;
	pack_segment(packer, DNSSEC_ANSWER);
	/* From here on, offsets may depend on whether the client set DO. */
	compressor->hidden_to = compressor->size > fixed_size ? RW_TARGETS_MAX : 0;
	pack_segment(packer, PLAIN_AUTHORITY);
	compressor->hidden_to = 0;
	pack_segment(packer, DNSSEC_AUTHORITY);
}

size_t rw_answer_pack(const rw_answer_t *answer, uint8_t *packed, size_t capacity)
{
	uint8_t bits = bits_of(answer);
	size_t records_at = head_size(bits) +
			    (answer->answer_count + answer->authority_count) * TTL_OFFSET_SIZE;
	size_t text_size = answer->reason != NULL ? strnlen(answer->reason, RW_REASON_MAX) : 0;
	size_t reason_size = answer->reason != NULL ? REASON_HEAD_SIZE + text_size : 0;
	if (records_at + reason_size > capacity) {
		return 0;
	}
	packed[0] = bits;
	packer_t packer;
	packer.answer = answer;
	packer.packed = packed;
	packer.next_ttl_offset = packed + head_size(bits);
	rw_compressor_init(&packer.compressor, answer->qname, packed + records_at,
			   capacity - records_at - reason_size);
	pack_segments(&packer);
	if (packer.compressor.overflowed) {
		return 0;
	}
	size_t reason_at = records_at + packer.compressor.size;
	if (answer->reason != NULL) {
		rw_write16(packed + reason_at, answer->ede);
		packed[reason_at + 2] = (uint8_t)text_size;
		memcpy(packed + reason_at + REASON_HEAD_SIZE, answer->reason, text_size);
	}
	return reason_at + reason_size;
}

static inline void read_segment_head(layout_t *layout, const uint8_t *packed, enum segment segment)
{
	layout->counts[segment] = rw_read16(packed + segment_head_at(segment));
	layout->sizes[segment] = rw_read16(packed + segment_head_at(segment) + 2);
}

/* `bits` are the first byte's, or a constant that has the same RW_PACKED_SIGNED. */
RW_INLINE layout_t layout_of(const uint8_t *packed, uint8_t bits)
{
	layout_t layout = {.ttl_offsets = packed + head_size(bits)};
	read_segment_head(&layout, packed, PLAIN_ANSWER);
	read_segment_head(&layout, packed, PLAIN_AUTHORITY);
	if ((bits & RW_PACKED_SIGNED) != 0) {
		read_segment_head(&layout, packed, DNSSEC_ANSWER);
		read_segment_head(&layout, packed, DNSSEC_AUTHORITY);
	}
	layout.records = layout.ttl_offsets + total(layout.counts) * TTL_OFFSET_SIZE;
	return layout;
}

size_t rw_packed_size(const uint8_t *packed)
{
	layout_t layout = layout_of(packed, packed[0]);
	const uint8_t *end = layout.records + total(layout.sizes);
	return (size_t)(end - packed) +
	       (rw_packed_has_reason(packed) ? REASON_HEAD_SIZE + end[2] : 0);
}

bool rw_packed_reason(const uint8_t *packed, uint16_t *ede, char reason[RW_REASON_MAX + 1])
{
	if (!rw_packed_has_reason(packed)) {
		return false;
	}
	layout_t layout = layout_of(packed, packed[0]);
	const uint8_t *head = layout.records + total(layout.sizes);
	*ede = rw_read16(head);
	memcpy(reason, head + REASON_HEAD_SIZE, head[2]);
	reason[head[2]] = '\0';
	return true;
}

bool rw_packed_peek(const uint8_t *packed, size_t index, rw_record_t *record)
{
	layout_t layout = layout_of(packed, packed[0]);
	if (index >= layout.counts[PLAIN_ANSWER]) {
		return false;
	}
	const uint8_t *ttl =
		layout.records + rw_read16(layout.ttl_offsets + index * TTL_OFFSET_SIZE);
	*record = (rw_record_t){NULL, ttl + 6, rw_read32(ttl), rw_read16(ttl - 4),
				rw_read16(ttl + 4)};
	return true;
}

bool rw_packed_has_alias(const uint8_t *packed)
{
	layout_t layout = layout_of(packed, packed[0]);
	return layout.counts[PLAIN_ANSWER] > 0 &&
	       rw_type_is_alias(rw_read16(layout.records + rw_read16(layout.ttl_offsets) - 4));
}

/* One or two address records take two moves, where a call of memcpy would cost more than they. */
static inline void copy_bytes(uint8_t *to, const uint8_t *from, size_t size)
{
	enum { VECTOR = 16 };
	if (size >= VECTOR && size <= 2 * (size_t)VECTOR) {
		memcpy(to, from, VECTOR);
		memcpy(to + size - VECTOR, from + size - VECTOR, VECTOR);
	} else {
		memcpy(to, from, size);
	}
}

/* Records that lie side by side: the first one's number and offset, and their count and size. */
typedef struct run {
	size_t first, at, count, size;
} run_t;

RW_INLINE void copy_run(const layout_t *layout, run_t run, uint32_t age, uint8_t *to)
{
	copy_bytes(to, layout->records + run.at, run.size);
	for (size_t i = run.first; i < run.first + run.count; i++) {
		size_t ttl_at = rw_read16(layout->ttl_offsets + i * TTL_OFFSET_SIZE);
		uint32_t ttl = rw_read32(layout->records + ttl_at);
		rw_write32(to + (ttl_at - run.at), ttl > age ? ttl - age : 0);
	}
}

RW_INLINE size_t write_records(layout_t layout, bool dnssec, uint32_t age, uint8_t *message,
			       size_t at, size_t limit)
{
	const size_t *counts = layout.counts;
	const size_t *sizes = layout.sizes;
	size_t answers = counts[PLAIN_ANSWER] + (dnssec ? counts[DNSSEC_ANSWER] : 0);
	size_t authorities = counts[PLAIN_AUTHORITY] + (dnssec ? counts[DNSSEC_AUTHORITY] : 0);
	size_t size = dnssec ? total(sizes) : sizes[PLAIN_ANSWER] + sizes[PLAIN_AUTHORITY];
	if (at + size > limit) {
		return 0;
	}
	run_t run = {.count = answers + authorities, .size = size};
	if (rw_unlikely(!dnssec && counts[DNSSEC_ANSWER] != 0 && authorities != 0)) {
		run_t authority = {answers + counts[DNSSEC_ANSWER],
				   sizes[PLAIN_ANSWER] + sizes[DNSSEC_ANSWER], authorities,
				   sizes[PLAIN_AUTHORITY]};
		run = (run_t){.count = answers, .size = sizes[PLAIN_ANSWER]};
		copy_run(&layout, authority, age, message + at + run.size);
	}
	rw_write32(message + RW_ANCOUNT_AT, (uint32_t)(answers << 16 | authorities));
	copy_run(&layout, run, age, message + at);
	return at + size;
}

/* Out of line, so that an unsigned answer does not pay for its registers. */
__attribute__((noinline)) static size_t write_signed(const uint8_t *packed, bool dnssec,
						     uint32_t age, uint8_t *message, size_t at,
						     size_t limit)
{
	return write_records(layout_of(packed, RW_PACKED_SIGNED), dnssec, age, message, at, limit);
}

size_t rw_packed_write(const uint8_t *packed, bool dnssec, uint32_t age, uint8_t *message,
		       size_t at, size_t limit)
{
	return (packed[0] & RW_PACKED_SIGNED) != 0
		       ? write_signed(packed, dnssec, age, message, at, limit)
		       : write_records(layout_of(packed, 0), false, age, message, at, limit);
}

size_t rw_packed_to_message(const uint8_t *packed, const uint8_t *qname, uint16_t qtype,
			    uint32_t age, uint8_t wire[RW_MESSAGE_MAX])
{
	unsigned authentic = rw_packed_security(packed) == RW_SECURE ? RW_FLAG_AD : 0;
	memset(wire, 0, RW_HEADER_SIZE);
	rw_write16(wire + RW_FLAGS_AT, RW_FLAG_QR | RW_FLAG_RD | RW_FLAG_RA | RW_FLAG_CD |
					       authentic | rw_packed_rcode(packed));
	rw_write16(wire + RW_QDCOUNT_AT, 1);
	size_t at = RW_HEADER_SIZE + rw_name_copy(wire + RW_HEADER_SIZE, qname);
	rw_write16(wire + at, qtype);
	rw_write16(wire + at + 2, RW_CLASS_IN);
	return rw_packed_write(packed, true, age, wire, at + RW_QUESTION_FIXED_SIZE,
			       RW_MESSAGE_MAX);
}
