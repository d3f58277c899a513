#include "importer.h"

#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct slot {
	uintptr_t scope;
	const char *name;
	void *content;
} slot_t;

static void leave_to_arena(void *slot)
{
	(void)slot;
}

void rw_importer_clear(rw_importer_t *importer)
{
	tdestroy(importer->index, leave_to_arena);
	rw_arena_clear(&importer->arena);
}

RW_PRINTF(2, 0)
static const char *format_list(rw_importer_t *importer, const char *format, va_list arguments)
{
	char *text = NULL;
	int size = vasprintf(&text, format, arguments);
	if (size < 0) {
		importer->arena.exhausted = true;
		return "";
	}
	const char *kept = rw_arena_copy(&importer->arena, text, (size_t)size + 1);
	free(text);
	return kept != NULL ? kept : "";
}

const char *rw_importer_format(rw_importer_t *importer, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	const char *text = format_list(importer, format, arguments);
	va_end(arguments);
	return text;
}

const char *rw_importer_escape(rw_importer_t *importer, const char *text)
{
	char *escaped = rw_arena_zeroed(&importer->arena, strlen(text) * strlen("\\xff") + 1);
	if (escaped == NULL) {
		return "";
	}
	for (char *at = escaped; *text != '\0'; text++) {
		uint8_t byte = (uint8_t)*text;
		if (byte == '"' || byte == '\\') {
			*at++ = '\\';
		}
		at += sprintf(at, byte >= ' ' && byte <= '~' ? "%c" : "\\x%02x", byte);
	}
	return escaped;
}

void rw_importer_append(rw_importer_t *importer, rw_values_t *list, const char *text,
			rw_place_t place)
{
	rw_value_t *value =
		rw_arena_copy(&importer->arena, &(rw_value_t){text, place, NULL}, sizeof(*value));
	if (value != NULL) {
		*(list->last != NULL ? &list->last->next : &list->first) = value;
		list->last = value;
		list->count++;
	}
}

static int compare_slots(const void *a, const void *b)
{
	const slot_t *left = a;
	const slot_t *right = b;
	if (left->scope != right->scope) {
		return left->scope < right->scope ? -1 : 1;
	}
	return strcmp(left->name, right->name);
}

void **rw_importer_slot(rw_importer_t *importer, const void *scope, const char *name)
{
	slot_t *slot = rw_arena_copy(&importer->arena, &(slot_t){(uintptr_t)scope, name, NULL},
				     sizeof(*slot));
	slot_t **found = slot != NULL ? tsearch(slot, &importer->index, compare_slots) : NULL;
	if (found == NULL) {
		importer->arena.exhausted = true;
		return NULL;
	}
	return &(*found)->content;
}

bool rw_note(rw_importer_t *importer, rw_place_t place, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	rw_importer_append(importer, &importer->notes, format_list(importer, format, arguments),
			   place);
	va_end(arguments);
	return true;
}

bool rw_reject(rw_importer_t *importer, rw_place_t place, const char *format, ...)
{
	va_list arguments;
	va_start(arguments, format);
	const char *cause = format_list(importer, format, arguments);
	va_end(arguments);
	return rw_fail(importer->error, "%s:%u: %s", place.file, place.line, cause);
}
