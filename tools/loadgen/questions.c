#include "questions.h"

#include <stdlib.h>

#include "rootward/addr.h"
#include "rootward/file.h"
#include "rootward/text.h"

#define FILE_MAX ((size_t)1 << 30)

static bool make_pattern(rw_pattern_t *pattern, const char *name, uint16_t type, bool dnssec,
			 rw_error_t *error)
{
	uint8_t query[RW_QUERY_MAX] = {0};
	if (!rw_name_parse(query + RW_HEADER_SIZE, name)) {
		return rw_fail(error, "not a domain name");
	}
	rw_write16(query + RW_FLAGS_AT, RW_FLAG_RD);
	rw_write16(query + RW_QDCOUNT_AT, 1);
	rw_write16(query + RW_ARCOUNT_AT, 1);
	uint8_t *fixed = query + RW_HEADER_SIZE + rw_name_size(query + RW_HEADER_SIZE);
	rw_write16(fixed, type);
	rw_write16(fixed + 2, RW_CLASS_IN);
	uint8_t *opt = fixed + RW_QUESTION_FIXED_SIZE;
	rw_write16(opt + 1, RW_TYPE_OPT);
	rw_write16(opt + 3, RW_UDP_EDNS);
	rw_write32(opt + 5, dnssec ? RW_EDNS_DO : 0);
	pattern->type = type;
	pattern->size = (uint16_t)(opt + RW_OPT_SIZE - query);
	pattern->query = malloc(pattern->size);
	if (pattern->query == NULL) {
		return rw_fail(error, "out of memory");
	}
	memcpy(pattern->query, query, pattern->size);
	return true;
}

static bool make_numbered(rw_pattern_t *pattern, char letter, const char *zone, rw_expect_t expect,
			  bool dnssec, rw_error_t *error)
{
	char name[RW_NAME_TEXT_MAX];
	snprintf(name, sizeof(name), "%c00000000.%s", letter, strcmp(zone, ".") == 0 ? "" : zone);
	pattern->has_digits = true;
	pattern->expect = expect;
	return make_pattern(pattern, name, RW_TYPE_A, dnssec, error) ||
	       rw_fail_within(error, "zone %s", zone);
}

static bool read_expectation(rw_pattern_t *pattern, const char *text, rw_error_t *error)
{
	rw_addr_t addr;
	if (strcmp(text, "NOERROR") == 0) {
		pattern->expect = RW_EXPECT_NOERROR;
	} else if (strcmp(text, "NXDOMAIN") == 0) {
		pattern->expect = RW_EXPECT_NXDOMAIN;
	} else if (rw_addr_parse(&addr, text, 0)) {
		pattern->expect = RW_EXPECT_ADDRESS;
		pattern->address_size = addr.family == AF_INET ? 4 : 16;
		memcpy(pattern->address, addr.bytes, sizeof(addr.bytes));
	} else {
		return rw_fail(error, "the third field is an address, NOERROR or NXDOMAIN");
	}
	return true;
}

static bool read_line(rw_questions_t *questions, char *line, bool dnssec, rw_error_t *error)
{
	char *words[3];
	size_t count = rw_load_split(line, words, RW_COUNT_OF(words));
	if (count == 0 || words[0][0] == ';' || words[0][0] == '#') {
		return true;
	}
	uint16_t type;
	if (count < 2 || count > 3 || !rw_type_parse(&type, words[1])) {
		return rw_fail(error, "expected a name and a type");
	}
	rw_pattern_t *pattern = &questions->listed[questions->count++];
	return make_pattern(pattern, words[0], type, dnssec, error) &&
	       (count == 2 || read_expectation(pattern, words[2], error));
}

static bool read_lines(rw_questions_t *questions, char *text, const rw_load_options_t *options,
		       rw_error_t *error)
{
	size_t lines = 1;
	for (const char *at = text; *at != '\0'; at++) {
		lines += *at == '\n';
	}
	questions->listed = calloc(lines, sizeof(*questions->listed));
	if (questions->listed == NULL) {
		return rw_fail(error, "out of memory");
	}
	for (size_t number = 1; text != NULL; number++) {
		if (!read_line(questions, strsep(&text, "\n"), options->dnssec, error)) {
			return rw_fail_within(error, "%s:%zu", options->file, number);
		}
	}
	return questions->count > 0 || rw_fail(error, "%s holds no question", options->file);
}

static bool read_names(rw_questions_t *questions, const rw_load_options_t *options,
		       rw_error_t *error)
{
	bool random = questions->pick == RW_PICK_RANDOM;
	if ((options->file == NULL) == (options->zone == NULL)) {
		return rw_fail(error, "give either --file or --zone");
	}
	if (options->zone != NULL) {
		questions->count = (uint32_t)options->names;
		return make_numbered(&questions->numbered, random ? 'r' : 'n', options->zone,
				     random ? RW_EXPECT_EITHER : RW_EXPECT_NUMBERED,
				     options->dnssec, error);
	}
	if (random) {
		return rw_fail(error, "random labels need --zone");
	}
	size_t size;
	char *text = rw_file_read(options->file, FILE_MAX, &size, error);
	bool read = text != NULL && read_lines(questions, text, options, error);
	free(text);
	return read;
}

static bool read_pick(rw_pick_t *pick, const char *text, rw_error_t *error)
{
	static const char *const names[] = {"sequence", "uniform", "zipf", "random"};
	for (*pick = 0; *pick < RW_COUNT_OF(names); ++*pick) {
		if (strcmp(text, names[*pick]) == 0) {
			return true;
		}
	}
	return rw_fail(error, "--pick takes sequence, uniform, zipf or random");
}

static bool read_mix(rw_questions_t *questions, const rw_load_options_t *options, rw_error_t *error)
{
	const double percent = 0x1p32 / 100;
	double both = options->junk_percent + options->fresh_percent;
	if (both > 100) {
		return rw_fail(error, "--fresh and --junk add up to over 100");
	}
	if (options->fresh_percent > 0 && options->fresh_zone == NULL) {
		return rw_fail(error, "--fresh needs --fresh-zone");
	}
	questions->junk_below = (uint64_t)(options->junk_percent * percent);
	questions->fresh_below = (uint64_t)(both * percent);
	return make_numbered(&questions->junk, 'j', ".", RW_EXPECT_NXDOMAIN, options->dnssec,
			     error) &&
	       (options->fresh_zone == NULL ||
		make_numbered(&questions->fresh, 'n', options->fresh_zone, RW_EXPECT_NUMBERED,
			      options->dnssec, error));
}

bool rw_questions_init(rw_questions_t *questions, const rw_load_options_t *options,
		       rw_error_t *error)
{
	*questions = (rw_questions_t){
		.first = (uint32_t)options->first,
		.fresh_next = (uint32_t)options->fresh_first,
		.random = options->seed,
	};
	if (!read_pick(&questions->pick, options->pick, error) ||
	    !read_names(questions, options, error) || !read_mix(questions, options, error)) {
		return false;
	}
	if (questions->pick != RW_PICK_ZIPF) {
		return true;
	}
	questions->zipf = rw_zipf_new(questions->count, options->zipf_exponent);
	return questions->zipf != NULL || rw_fail(error, "out of memory");
}

void rw_questions_free(rw_questions_t *questions)
{
	for (size_t i = 0; questions->listed != NULL && i < questions->count; i++) {
		free(questions->listed[i].query);
	}
	free(questions->listed);
	free(questions->numbered.query);
	free(questions->fresh.query);
	free(questions->junk.query);
	free(questions->zipf);
}

/* SplitMix64: quick, and the same for a given seed. */
static uint64_t next_random(rw_questions_t *questions)
{
	uint64_t value = questions->random += UINT64_C(0x9e3779b97f4a7c15);
	value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
	return value ^ value >> 31;
}

static uint32_t draw_index(rw_questions_t *questions)
{
	if (questions->pick == RW_PICK_SEQUENCE) {
		uint32_t index = questions->next;
		questions->next = index + 1 == questions->count ? 0 : index + 1;
		return index;
	}
	uint64_t random = next_random(questions);
	uint32_t uniform = (uint32_t)((random >> 32) * questions->count >> 32);
	if (questions->pick == RW_PICK_ZIPF) {
		return rw_zipf_draw(questions->zipf, uniform, (uint32_t)random);
	}
	return questions->pick == RW_PICK_UNIFORM ? uniform : (uint32_t)random;
}

static rw_question_t draw(rw_questions_t *questions)
{
	uint64_t random = questions->fresh_below > 0 ? next_random(questions) : 0;
	if (random >> 32 < questions->junk_below) {
		questions->junk_asked++;
		return (rw_question_t){&questions->junk, (uint32_t)random};
	}
	if (random >> 32 < questions->fresh_below) {
		questions->fresh_asked++;
		return (rw_question_t){&questions->fresh, questions->fresh_next++};
	}
	uint32_t index = draw_index(questions);
	if (questions->listed != NULL) {
		__builtin_prefetch(&questions->listed[index]);
		return (rw_question_t){&questions->listed[index], 0};
	}
	return (rw_question_t){&questions->numbered, questions->first + index};
}

void rw_questions_draw(rw_questions_t *questions, rw_question_t *drawn, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		drawn[i] = draw(questions);
	}
	for (size_t i = 0; questions->listed != NULL && i < count; i++) {
		__builtin_prefetch(drawn[i].pattern->query);
	}
}
