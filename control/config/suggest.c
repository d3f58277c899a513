/* Finds the key that a mistyped or misplaced one was meant to be. */
#include <ctype.h>
#include <stdio.h>

#include "rootward/text.h"
#include "schema.h"

/* Punctuation is all alike, so that cache_size and cache-size both find cache.size. */
static int fold(char character)
{
	return ispunct((unsigned char)character) ? '-' : tolower((unsigned char)character);
}

/* Levenshtein's. `known` is shorter than RW_KEY_PATH_MAX. */
static size_t edit_distance(const char *typed, const char *known)
{
	size_t length = strlen(known);
	size_t row[RW_KEY_PATH_MAX];
	for (size_t i = 0; i <= length; i++) {
		row[i] = i;
	}
	for (; *typed != '\0'; typed++) {
		size_t diagonal = row[0]++;
		for (size_t i = 1; i <= length; i++) {
			size_t replaced = diagonal + (fold(*typed) != fold(known[i - 1]));
			size_t added = RW_MIN(row[i], row[i - 1]) + 1;
			diagonal = row[i];
			row[i] = RW_MIN(replaced, added);
		}
	}
	return row[length];
}

typedef struct search {
	const rw_schema_t *schema;
	const char *typed;
	size_t score;
	char nearest[RW_KEY_PATH_MAX];
	bool elsewhere;
} search_t;

static void consider(const char *path, const rw_schema_t *parent, const rw_setting_t *setting,
		     bool restart, void *context)
{
	(void)restart;
	search_t *search = context;
	size_t to_key = edit_distance(search->typed, setting->key);
	size_t to_path = edit_distance(search->typed, path);
	size_t distance = RW_MIN(to_key, to_path);
	/* Two edits cover swapped letters. A longer key may take more and still be recognised. */
	size_t tolerated = RW_MAX(2, strlen(search->typed) / 3);
	bool elsewhere = parent != search->schema;
	/* Between equals, the key of this section wins. */
	size_t score = 2 * distance + elsewhere;
	if (distance <= tolerated && distance < strlen(setting->key) && score < search->score) {
		search->score = score;
		search->elsewhere = elsewhere;
		snprintf(search->nearest, sizeof(search->nearest), "%s",
			 elsewhere ? path : setting->key);
	}
}

static bool fail_with_keys(const rw_schema_t *schema, const char *key, rw_error_t *error)
{
	char keys[256] = "";
	for (const rw_setting_t *setting = schema->settings; setting->key != NULL; setting++) {
		size_t used = strlen(keys);
		snprintf(keys + used, sizeof(keys) - used, used > 0 ? ", %s" : "%s", setting->key);
	}
	return rw_fail(error, "unknown key %s; expected one of: %s", RW_QUOTED(key), keys);
}

bool rw_schema_suggest(const rw_schema_t *schema, const char *key, rw_error_t *error)
{
	if (strcmp(key, "<<") == 0) {
		return rw_fail(error,
			       "YAML merge keys ('<<') are not supported; write the keys out");
	}
	search_t search = {.schema = schema, .typed = key, .score = SIZE_MAX};
	rw_schema_walk(consider, &search);
	if (search.score == SIZE_MAX) {
		return fail_with_keys(schema, key, error);
	}
	const char *place = strchr(search.nearest, '.') != NULL ? ", indented under its section"
								: ", at the top level";
	return rw_fail(error, "unknown key %s; did you mean '%s'%s?", RW_QUOTED(key),
		       search.nearest, search.elsewhere ? place : "");
}
