#include "compress.h"

#include "expand.h"

static void put_bytes(rw_compressor_t *compressor, const uint8_t *bytes, size_t size)
{
	if (size > compressor->capacity - compressor->size) {
		compressor->overflowed = true;
	} else if (size > 0) {
		memcpy(compressor->out + compressor->size, bytes, size);
		compressor->size += size;
	}
}

static void remember(rw_compressor_t *compressor, const uint8_t *name, size_t size, size_t offset)
{
	if (compressor->target_count < RW_TARGETS_MAX && offset <= RW_POINTER_MAX) {
		compressor->targets[compressor->target_count++] =
			(rw_target_t){name, (uint16_t)offset, (uint8_t)size};
	}
}

static bool same_but_for_case(const uint8_t *a, const uint8_t *b, size_t size)
{
	size_t at = 0;
	while (at < size && rw_lower(a[at]) == rw_lower(b[at])) {
		at++;
	}
	return at == size;
}

static const rw_target_t *find_target(const rw_compressor_t *compressor, const uint8_t *name,
				      size_t size)
{
	for (size_t i = 0; i < compressor->target_count; i++) {
		const rw_target_t *target = &compressor->targets[i];
		bool hidden = i >= compressor->hidden_from && i < compressor->hidden_to;
		if (target->size == size && !hidden &&
		    same_but_for_case(target->name, name, size)) {
			return target;
		}
	}
	return NULL;
}

/* Returns the name's full size. */
static size_t put_name(rw_compressor_t *compressor, const uint8_t *name)
{
	size_t size = rw_name_size(name);
	for (size_t at = 0; name[at] != 0; at += name[at] + 1U) {
		const rw_target_t *target = find_target(compressor, name + at, size - at);
		if (target != NULL) {
			uint8_t pointer[2];
			rw_write16(pointer, RW_POINTER_MARK | target->offset);
			put_bytes(compressor, pointer, sizeof(pointer));
			return size;
		}
		remember(compressor, name + at, size - at, compressor->base + compressor->size);
		put_bytes(compressor, name + at, name[at] + 1U);
	}
	put_bytes(compressor, RW_NAME_ROOT, 1);
	return size;
}

/* How many names in a row to compress. RFC 3597 section 4 allows it for RFC 1035's types alone. */
static unsigned compressible_names(const rw_record_t *record)
{
	switch (record->type) {
	case RW_TYPE_NS:
	case RW_TYPE_CNAME:
	case RW_TYPE_PTR:
	case RW_TYPE_MX:
		return 1;
	case RW_TYPE_SOA:
		return 2;
	default:
		return 0;
	}
}

static void put_rdata(rw_compressor_t *compressor, const rw_record_t *record)
{
	unsigned names = compressible_names(record);
	if (names == 0 || !rw_rdata_check(record->type, record->rdata, record->size)) {
		put_bytes(compressor, record->rdata, record->size);
		return;
	}
	size_t at = record->type == RW_TYPE_MX ? sizeof(uint16_t) : 0;
	put_bytes(compressor, record->rdata, at);
	for (; names > 0; names--) {
		at += put_name(compressor, record->rdata + at);
	}
	put_bytes(compressor, record->rdata + at, record->size - at);
}

void rw_compressor_init(rw_compressor_t *compressor, const uint8_t *qname, uint8_t *out,
			size_t capacity)
{
	size_t size = qname != NULL ? rw_name_size(qname) : RW_NAME_MAX;
	compressor->out = out;
	compressor->base = RW_HEADER_SIZE + size + RW_QUESTION_FIXED_SIZE;
	compressor->capacity = RW_MIN(capacity, RW_MESSAGE_MAX - RW_OPT_SIZE - compressor->base);
	compressor->overflowed = false;
	compressor->size = compressor->target_count = 0;
	compressor->hidden_from = compressor->hidden_to = 0;
	if (qname == NULL) {
		compressor->base = RW_POINTER_MAX + 1; /* no pointer reaches that far */
		return;
	}
	/* Half of the targets stay free, however many labels the question has. */
	const uint8_t *suffix = rw_name_suffix(qname, RW_TARGETS_MAX / 2);
	for (size_t at = 0; qname[at] != 0; at += qname[at] + 1U) {
		if (at == 0 || qname + at >= suffix) {
			remember(compressor, qname + at, size - at, RW_HEADER_SIZE + at);
		}
	}
}

size_t rw_compressor_put(rw_compressor_t *compressor, const rw_record_t *record)
{
	uint8_t fixed[RW_RECORD_FIXED_SIZE] = {0};
	rw_write16(fixed, record->type);
	rw_write16(fixed + 2, RW_CLASS_IN);
	rw_write32(fixed + 4, record->ttl);
	put_name(compressor, record->owner);
	size_t fixed_at = compressor->size;
	put_bytes(compressor, fixed, sizeof(fixed));
	put_rdata(compressor, record);
	if (!compressor->overflowed) {
		rw_write16(compressor->out + fixed_at + 8,
			   (uint16_t)(compressor->size - fixed_at - sizeof(fixed)));
	}
	return fixed_at + 4;
}
