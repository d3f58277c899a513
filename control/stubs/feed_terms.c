#include "feed_terms.h"

#include <stdio.h>
#include <stdlib.h>

static rw_zones_t *copy_scope(const rw_feed_config_t *feed)
{
	rw_zone_t *list = calloc(feed->zones.count, sizeof(*list));
	if (list == NULL) {
		return NULL;
	}
	for (size_t i = 0; i < feed->zones.count; i++) {
		list[i].name = feed->zones.items[i];
	}
	rw_zones_t *scope = rw_zones_new(list, feed->zones.count);
	free(list);
	return scope;
}

bool rw_feed_terms_copy(rw_feed_terms_t *terms, const rw_feed_config_t *feed,
			const rw_config_t *config)
{
	*terms = (rw_feed_terms_t){
		.source = feed->source,
		.key = feed->key,
		.scope = copy_scope(feed),
		.interval = feed->interval,
		.allow_insecure = feed->allow_insecure,
		.allow_fallback = feed->allow_fallback,
		.allow_loopback = feed->allow_loopback || config->resolver.allow_loopback_upstreams,
	};
	const char *ca_file = feed->ca_file != NULL ? feed->ca_file : config->root.local.ca_file;
	snprintf(terms->ca_file, sizeof(terms->ca_file), "%s", ca_file != NULL ? ca_file : "");
	return terms->scope != NULL;
}

void rw_feed_terms_clear(rw_feed_terms_t *terms)
{
	rw_zones_free(terms->scope);
	terms->scope = NULL;
}

/* The text has no password, so a new password is not a new feed. */
bool rw_feed_terms_same_feed(const rw_feed_terms_t *a, const rw_feed_terms_t *b)
{
	return strcmp(a->source.text, b->source.text) == 0 &&
	       memcmp(&a->key, &b->key, sizeof(a->key)) == 0;
}

static bool same_scope(const rw_zones_t *a, const rw_zones_t *b)
{
	bool same = rw_zones_count(a) == rw_zones_count(b);
	for (size_t i = 0; same && i < rw_zones_count(a); i++) {
		same = rw_name_equal(rw_zones_at(a, i)->name, rw_zones_at(b, i)->name);
	}
	return same;
}

bool rw_feed_terms_equal(const rw_feed_terms_t *a, const rw_feed_terms_t *b)
{
	return rw_feed_terms_same_feed(a, b) &&
	       strcmp(a->source.location, b->source.location) == 0 &&
	       strcmp(a->ca_file, b->ca_file) == 0 && a->interval == b->interval &&
	       a->allow_insecure == b->allow_insecure && a->allow_fallback == b->allow_fallback &&
	       a->allow_loopback == b->allow_loopback && same_scope(a->scope, b->scope);
}

static bool is_out_of_scope(const rw_feed_terms_t *terms, const rw_zone_t *zone)
{
	return rw_zones_match(terms->scope, zone->name) == NULL;
}

static bool has_banned_address(const rw_feed_terms_t *terms, const rw_zone_t *zone)
{
	for (size_t i = 0; !terms->allow_loopback && i < zone->addr_count; i++) {
		if (rw_addr_is_loopback(&zone->addrs[i])) {
			return true;
		}
	}
	return false;
}

static bool has_banned_insecure(const rw_feed_terms_t *terms, const rw_zone_t *zone)
{
	return zone->insecure && !terms->allow_insecure;
}

static bool has_banned_fallback(const rw_feed_terms_t *terms, const rw_zone_t *zone)
{
	return zone->fallback && !terms->allow_fallback;
}

rw_zones_t *rw_feed_terms_admit(const rw_feed_terms_t *terms, const rw_zones_t *offered)
{
	rw_zone_t *list = calloc(rw_zones_count(offered) + 1, sizeof(*list));
	if (list == NULL) {
		return NULL;
	}
	size_t count = 0;
	for (size_t i = 0; i < rw_zones_count(offered); i++) {
		rw_zone_t zone = *rw_zones_at(offered, i);
		if (!is_out_of_scope(terms, &zone) && !has_banned_address(terms, &zone)) {
			zone.insecure &= terms->allow_insecure;
			zone.fallback &= terms->allow_fallback;
			zone.distrusts_hosts = !terms->allow_loopback && zone.hosts_size > 0;
			list[count++] = zone;
		}
	}
	rw_zones_t *admitted = rw_zones_new(list, count);
	free(list);
	return admitted;
}

static const struct offence {
	bool (*applies)(const rw_feed_terms_t *terms, const rw_zone_t *zone);
	const char *outcome;
} offences[] = {
	{is_out_of_scope, "left out, as outside its zones"},
	{has_banned_address, "left out, as a loopback address needs allow-loopback: true"},
	{has_banned_insecure, "+insecure is ignored, as it needs allow-insecure: true"},
	{has_banned_fallback, "+fallback is ignored, as it needs allow-fallback: true"},
};

#define NAMED_MAX 5 /* enough to show the pattern of a mistake */

static void report(const rw_feed_terms_t *terms, const rw_zones_t *offered,
		   const struct offence *offence)
{
	char names[NAMED_MAX * (RW_NAME_TEXT_MAX + 1)] = "";
	char *end = names;
	size_t count = 0;
	for (size_t i = 0; i < rw_zones_count(offered); i++) {
		const rw_zone_t *zone = rw_zones_at(offered, i);
		if (offence->applies(terms, zone) && count++ < NAMED_MAX) {
			end += sprintf(end, " %s", RW_NAME_TEXT(zone->name));
		}
	}
	if (count > 0) {
		rw_log(RW_LOG_WARNING, "stub feed %s: %s:%s (%zu in all)", terms->source.text,
		       offence->outcome, names, count);
	}
}

void rw_feed_terms_report(const rw_feed_terms_t *terms, const rw_zones_t *offered)
{
	for (size_t i = 0; i < RW_COUNT_OF(offences); i++) {
		report(terms, offered, &offences[i]);
	}
}
