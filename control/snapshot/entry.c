#include "entry.h"

#include "rootward/resolver.h"

/* NOLINTNEXTLINE(misc-redundant-expression): two separate limits that happen to be equal */
_Static_assert(RW_STORED_MAX <= RW_BODY_MAX, "an entry must fit");

/* Lameness is left out: a restart is a fair time to try a server again. */
static const struct form {
	rw_tag_t tag;
	rw_kind_t kind;
	rw_side_t side; /* of a delegation, whose key has it in place of a type */
} forms[] = {
	{RW_TAG_ANSWER, RW_KIND_ANSWER, 0},
	{RW_TAG_ADDRESS, RW_KIND_ADDRESS, 0},
	{RW_TAG_TRUST, RW_KIND_TRUST, 0},
	{RW_TAG_KEEPSAKE, RW_KIND_KEEPSAKE, 0},
	{RW_TAG_PARENT_SIDE, RW_KIND_DELEGATION, RW_SIDE_PARENT},
	{RW_TAG_CHILD_SIDE, RW_KIND_DELEGATION, RW_SIDE_CHILD},
	{RW_TAG_EVIDENCE, RW_KIND_DELEGATION, RW_SIDE_EVIDENCE},
};

static const struct form *form_of_key(const rw_key_t *key)
{
	for (size_t i = 0; i < RW_COUNT_OF(forms); i++) {
		if (forms[i].kind == key->kind &&
		    (key->kind != RW_KIND_DELEGATION || forms[i].side == key->type)) {
			return &forms[i];
		}
	}
	return NULL;
}

static const struct form *form_of_tag(rw_tag_t tag)
{
	for (size_t i = 0; i < RW_COUNT_OF(forms); i++) {
		if (forms[i].tag == tag) {
			return &forms[i];
		}
	}
	return NULL;
}

static size_t write_delegation(const rw_key_t *key, const rw_item_t *item, uint8_t *body)
{
	rw_arena_t arena = rw_arena_make(SIZE_MAX / 2);
	const rw_records_t records = rw_delegation_unpack(&arena, item, 0);
	size_t size =
		arena.exhausted ? 0 : rw_stored_write_records(key->name, &records, item, body);
	rw_arena_clear(&arena);
	return size;
}

size_t rw_saved_entry_write(const rw_key_t *key, const rw_item_t *item, rw_tag_t *tag,
			    uint8_t body[RW_BODY_MAX])
{
	const struct form *form = form_of_key(key);
	if (form == NULL) {
		return 0;
	}
	*tag = form->tag;
	return key->kind == RW_KIND_DELEGATION
		       ? write_delegation(key, item, body)
		       : rw_stored_write_answer(key->name, key->type, item, body);
}

bool rw_saved_entry_read(rw_saved_entry_t *entry, const rw_body_t *body, rw_arena_t *arena)
{
	const struct form *form = form_of_tag(body->tag);
	if (form == NULL || !rw_stored_read(&entry->content, body->bytes, body->size, arena)) {
		return false;
	}
	const rw_answer_t *answer = &entry->content.answer;
	entry->key = rw_key_make(form->kind, answer->qname, rw_name_size(answer->qname),
				 form->kind == RW_KIND_DELEGATION ? form->side : answer->qtype);
	return true;
}

bool rw_saved_entry_pack(const rw_saved_entry_t *entry, uint8_t value[RW_PACKED_MAX],
			 rw_item_t *item)
{
	*item = (rw_item_t){value, 0, entry->content.stored, entry->content.expires};
	if (entry->key.kind == RW_KIND_DELEGATION) {
		const rw_records_t records = {.items = (rw_record_t *)entry->content.answer.answer,
					      .count = entry->content.answer.answer_count};
		return rw_delegation_pack(&records, value, RW_MESSAGE_MAX, &item->size);
	}
	item->size = (uint32_t)rw_answer_pack(&entry->content.answer, value, RW_PACKED_MAX);
	return item->size > 0;
}
